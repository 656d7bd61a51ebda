"""The instruction sets that the kernels can be timed on here."""

from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

# The name alone only tunes: numba would still use every feature that the host has.
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}


def processors() -> dict[str, dict[str, str]]:
    """By name, the environment that makes numba compile for it."""
    features = get_host_cpu_features()
    if features.get("avx512f"):
        return {"AVX-512": {}, "AVX2": AVX2}
    return {"AVX2" if features.get("avx2") else get_host_cpu_name(): {}}
