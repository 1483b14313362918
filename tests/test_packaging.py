"""The wheel holds every file of the package and the graphs, with or without a C compiler."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize("compiler", ["cc", "no-such-compiler"])
def test_the_wheel_lacks_nothing(tmp_path, compiler):
    if compiler == "cc" and not shutil.which(compiler):
        pytest.skip("There is no C compiler.")
    made = shutil.ignore_patterns("__pyc*", ".*", "_kernels.*")
    for folder in ("timeflux_emgorient", "graphs"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=made)
    files = [path.relative_to(tmp_path) for path in tmp_path.rglob("*") if path.is_file()]
    expected = {
        ("timeflux_emgorient" / file if file.parts[0] == "graphs" else file).as_posix()
        for file in files
    }
    for name in ("setup.py", "setup.cfg", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path)
    build = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    environment = os.environ | {"CC": compiler}
    subprocess.run([sys.executable, "-c", build], cwd=tmp_path, env=environment, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("dist/*.whl"))) as wheel:
        names = {name for name in wheel.namelist() if ".dist-info/" not in name}
    kernels = {name for name in names if "/_kernels." in name}
    assert names - kernels == expected
    assert len(kernels) == (compiler == "cc")
