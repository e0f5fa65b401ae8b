"""Plug-ins as an installer leaves them, in a folder of their own."""

import os
import shutil
import subprocess
import sys
import tomllib

from tests.manual import PROJECT


def install(target, name, entry_points, modules):
    """The environment in which they are installed. `modules` has each file's text by its name."""
    (info := target / f"{name.replace('-', '_')}-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n" + "".join(f"{key} = {value}\n" for key, value in entries.items())
            for group, entries in entry_points.items()
        )
    )
    for file, text in modules.items():
        (target / file).write_text(text, "utf-8")
    return os.environ | {"PYTHONPATH": str(target)}


def install_example(target):
    folder = PROJECT / "examples/format-plugin"
    declared = tomllib.loads((folder / "pyproject.toml").read_text())
    files = declared["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
    modules = {name: (folder / name).read_text("utf-8") for name in files}
    return install(target, declared["project"]["name"], declared["project"]["entry-points"], modules)


def copy_of_example(name, folder):
    ignored = shutil.ignore_patterns("adl-data", "__pycache__")
    return shutil.copytree(PROJECT / "examples" / name, folder / name, ignore=ignored)


def run_python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done
