"""A virtual environment for the README's commands, made with the standard library alone."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def run_in_environment(name: str, extras: str, arguments: "list[str]") -> int:
    """Run Python with `arguments` in .venv-NAME, which is made or updated first if need be."""
    if sys.version_info < (3, 10):  # noqa: UP036
        sys.exit(f"irpn-ref needs Python 3.10 or later, but this is {sys.version.split()[0]}")
    folder = ROOT / f".venv-{name}"
    python = str(folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))
    stamp = folder / "installed.txt"
    wanted = f"{ROOT}\n{sys.version}\n{extras}\n{(ROOT / 'pyproject.toml').read_text('utf-8')}"
    try:
        if not stamp.is_file() or stamp.read_text("utf-8") != wanted:
            print(f"Installing irpn-ref[{extras}] into {folder.name} ...", file=sys.stderr)
            install = ["install", "--quiet", "--disable-pip-version-check", "--editable"]
            subprocess.run([sys.executable, "-m", "venv", str(folder)], check=True)
            subprocess.run([python, "-m", "pip", *install, f".[{extras}]"], check=True, cwd=ROOT)
            stamp.write_text(wanted, "utf-8")
        return subprocess.run([python, *arguments], cwd=ROOT).returncode
    except subprocess.CalledProcessError:
        sys.exit(f"The installation into {folder.name} failed; its own message is above.")
    except KeyboardInterrupt:
        return 1
