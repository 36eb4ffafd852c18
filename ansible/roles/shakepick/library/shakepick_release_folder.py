"""Writes a release's small files in one call: `copy` would take six round trips for each."""

from __future__ import annotations

import os
import shutil
from pathlib import Path

from ansible.module_utils.basic import AnsibleModule

DOCUMENTATION = """
module: shakepick_release_folder
short_description: Write the text files of a shakepick release
description:
  - In the texts, @RELEASE@ stands for the folder and @VENV@ for the virtual environment.
options:
  path: {description: The release's folder., type: path, required: true}
  venv: {description: The virtual environment that it uses., type: path, required: true}
  group: {description: The only group that may read the files., type: str, required: true}
  texts: {description: The content of each file by name., type: dict, required: true}
"""
EXAMPLES = ""

_SCRIPTS = ("check", "doctor")


def _write(file: Path, text: str, group: str) -> None:
    draft = file.with_name(f".{file.name}.new")
    draft.write_text(text, encoding="utf-8")
    shutil.chown(draft, group=group)
    draft.chmod(0o750 if file.name in _SCRIPTS else 0o640)
    draft.replace(file)


def main() -> None:
    module = AnsibleModule(
        argument_spec={
            "path": {"type": "path", "required": True},
            "venv": {"type": "path", "required": True},
            "group": {"type": "str", "required": True},
            "texts": {"type": "dict", "required": True, "no_log": True},
        },
        supports_check_mode=True,
    )
    folder, venv = Path(module.params["path"]), module.params["venv"]
    if not module.check_mode:
        os.umask(0o022)
        folder.mkdir(parents=True, exist_ok=True)
        if not (folder / "venv").is_symlink():
            (folder / "venv").symlink_to(venv)
        os.umask(0o077)
        for name, text in module.params["texts"].items():
            text = text.replace("@RELEASE@", str(folder)).replace("@VENV@", venv)
            _write(folder / name, text, module.params["group"])
    module.exit_json(changed=True)


if __name__ == "__main__":
    main()
