"""Print the oldest admitted release of each dependency, as constraints for pip."""

import tomllib
from pathlib import Path

text = (Path(__file__).parents[1] / "pyproject.toml").read_text()
project = tomllib.loads(text)["project"]
extras = project["optional-dependencies"].values()
for requirement in sum(extras, project["dependencies"]):
    name, _, version = requirement.partition(">=")
    if version:
        print(f"{name.partition('[')[0]}=={version}")
