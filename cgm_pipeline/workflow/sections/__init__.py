"""The sections of a patient's page, from the page job's inputs, which are named <rule>_<output>."""
