"""`python -m ofdmsync_sim.conda PREFIX SPEC...` installs conda-forge packages without root."""

import asyncio
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from rattler import Gateway, VirtualPackage, install, solve


async def install_packages(prefix: Path, specs: list[str]) -> None:
    # Installed files are hard links to the downloads, so kept downloads would share any damage.
    with TemporaryDirectory(prefix="downloads-", dir=prefix.parent) as name:
        downloads, machine = Path(name), VirtualPackage.detect()
        records = await solve(["conda-forge"], specs, Gateway(downloads), virtual_packages=machine)
        shutil.rmtree(prefix, ignore_errors=True)
        await install(records, prefix, downloads, show_progress=False)


if __name__ == "__main__":
    asyncio.run(install_packages(Path(sys.argv[1]), sys.argv[2:]))
