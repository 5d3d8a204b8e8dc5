"""What the job templates add to the user's arguments, and to the log."""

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


@pytest.mark.parametrize("name", ["partitioned", "ensemble", "tempering", "solve", "paper_array"])
@pytest.mark.parametrize(("state", "refusal"), [("RUNNING", 0), ("RUNNING", 1), ("COMPLETING", 0)])
def test_the_log_of_a_stopped_job_says_who_repeats_the_command(tmp_path, name, state, refusal):
    (tmp_path / "bin").mkdir()
    for program, text in {
        "activate": "",
        "launch": "echo 'stopped; repeat the command'; exit 75",
        "squeue": f"echo {state}",
        # A requeue signals all of the job, and may do so before scontrol has ended.
        "scontrol": f"exit {refusal}" if refusal else "kill -TERM $PPID $$",
    }.items():
        (tmp_path / "bin" / program).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / "bin" / program).chmod(0o755)
    site = {"HPCMEDIA_ENV": str(tmp_path), "HPCMEDIA_LAUNCHER": "launch"}
    site |= {"PATH": f"{tmp_path}/bin:{os.defpath}", "SLURM_ARRAY_TASK_ID": "0"}
    words = ["bash", support.PROJECT / f"jobs/{name}.sbatch"]
    job = subprocess.run(words, env=site, text=True, capture_output=True)
    requeuing = [
        "This job repeats the command for you, by requeuing itself.",
        "Unless SLURM refuses that below, you need do nothing.",
        *["SLURM refused to requeue it, so submit it again."] * refusal,
    ]
    assert (job.returncode, job.stderr) == (75, "")
    assert job.stdout.splitlines()[1:] == requeuing * (state == "RUNNING")
