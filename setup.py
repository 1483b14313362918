"""The package list: setup.cfg cannot both find packages and add graphs/ from outside them."""

from setuptools import find_packages, setup

GRAPHS = "timeflux_emgorient.graphs"

setup(
    packages=[*find_packages(include=["timeflux_emgorient*"]), GRAPHS],
    package_dir={GRAPHS: "graphs"},
    include_package_data=False,
)
