"""What setup.cfg cannot say: the graphs from outside the package, and the optional C kernels."""

import sys

from setuptools import Extension, find_packages, setup

GRAPHS = "timeflux_emgorient.graphs"
KERNELS = Extension(
    "timeflux_emgorient.compiled._kernels",
    [f"timeflux_emgorient/compiled/{name}.c" for name in ("module", "kernels", "eigen")],
    depends=["timeflux_emgorient/compiled/kernels.h"],
    extra_compile_args=[]
    if sys.platform == "win32"
    else ["-O3", "-ffp-contract=off", "-fvisibility=hidden", "-fno-math-errno", "-fno-wrapv"],
    optional=True,  # Without a compiler, NumPy does the same work.
)

setup(
    packages=[*find_packages(include=["timeflux_emgorient*"]), GRAPHS],
    package_dir={GRAPHS: "graphs"},
    include_package_data=False,
    ext_modules=[KERNELS],
)
