"""Every metric, by topic and by column."""

from cgm_pipeline.glycemia.columns import RELEASED_ORDER
from cgm_pipeline.glycemia.metrics.consensus import CONSENSUS
from cgm_pipeline.glycemia.metrics.episode_counts import EPISODES
from cgm_pipeline.glycemia.metrics.risk import RISK
from cgm_pipeline.glycemia.metrics.variability import VARIABILITY
from cgm_pipeline.glycemia.metrics.wear import WEAR

MAIN_TOPICS = [WEAR, CONSENSUS, EPISODES]  # the pages show these together
FURTHER_TOPICS = [RISK, VARIABILITY]  # and each of these in a table that unfolds
TOPICS = [*MAIN_TOPICS, *FURTHER_TOPICS]

METRICS = {metric.column: metric for topic in TOPICS for metric in topic.metrics}
COLUMNS = list(dict.fromkeys([*RELEASED_ORDER, *METRICS]))
COMPARED = [column for column in COLUMNS if column in METRICS and METRICS[column].compared]
WHOLE_NUMBERS = [column for column, metric in METRICS.items() if metric.is_count]
