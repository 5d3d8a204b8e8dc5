"""What the job templates add to the user's arguments."""

import os
import subprocess

import pytest
import support


@pytest.mark.parametrize(
    "name", ["partitioned.sbatch", "ensemble.sbatch", "tempering.sbatch", "mpirun.sh"]
)
def test_the_example_fills_in_a_model_and_yields_to_any_other_target(tmp_path, name):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/activate").touch()
    (tmp_path / "bin/mpirun").symlink_to("/bin/echo")
    site = {"HPCMEDIA_ENV": str(tmp_path), "HPCMEDIA_LAUNCHER": "echo"}
    site["PATH"] = f"{tmp_path}/bin:{os.defpath}"

    def added(line):
        words = ["bash", support.PROJECT / "jobs" / name, *line.split()]
        echoed = subprocess.check_output(words, env=site, text=True)
        return {"--model", "--a", "--phi"} & set(echoed.strip().removesuffix(line).split())

    for line in ("--size 64", "--a 2", "--model hyperuniform", "--model=debye --checkpoint c.h5"):
        assert len(added(line)) == 3
    for line in ("--model stealthy --chi 0.01", "--target t.csv", "--config=c"):
        assert not added(line)
