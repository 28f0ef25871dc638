"""Records what `xppaut -silent` gives for each file here in NAME.dat. It needs Debian's xppaut."""

import subprocess
import tempfile
from pathlib import Path

if __name__ == "__main__":
    for model in sorted(Path(__file__).resolve().parent.glob("*.ode")):
        with tempfile.TemporaryDirectory() as folder:
            (Path(folder) / model.name).write_bytes(model.read_bytes())
            subprocess.run(
                ["xppaut", model.name, "-silent"], cwd=folder, capture_output=True, check=False
            )
            model.with_suffix(".dat").write_text((Path(folder) / "output.dat").read_text())
