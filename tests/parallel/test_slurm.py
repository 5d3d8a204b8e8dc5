"""The job templates, submitted to a real one-node SLURM in a network namespace of its own."""

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import manual
import numpy as np
import pytest
import support

import hpcmedia

pytestmark = [pytest.mark.slurm, pytest.mark.mpi]

JOBS = support.PROJECT / "jobs"
CONFIGURATION = """
ClusterName=local
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={home}/munge.socket
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/controller.pid
SlurmdPidFile={home}/node.pid
SlurmctldLogFile={home}/controller.log
SlurmdLogFile={home}/node.log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SlurmdParameters=config_overrides
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
NodeName={host} NodeAddr=127.0.0.1 Sockets=2 CoresPerSocket=8 ThreadsPerCore=1
PartitionName=debug Nodes=ALL Default=YES State=UP
"""


class Cluster:
    def __init__(self, stack):
        # A short path: a socket's name has room for only 108 characters.
        self.home = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="slurm")))
        self.home.chmod(0o755)
        self.stack, self.enter = stack, []
        self.variables = {
            "SLURM_CONF": str(self.home / "slurm.conf"),
            "OMPI_MCA_oob_tcp_if_include": "lo",
        }
        host = socket.gethostname().split(".")[0]
        (self.home / "slurm.conf").write_text(CONFIGURATION.format(host=host, home=self.home))

    def start(self):
        holder = self.daemon("unshare --net sleep 1800")
        ours = Path("/proc/self/ns/net").readlink()
        support.wait_until(
            lambda: Path(f"/proc/{holder.pid}/ns/net").readlink() != ours, "a namespace"
        )
        self.enter = ["nsenter", f"--net=/proc/{holder.pid}/ns/net"]
        self.run("ip link set lo up")
        # Name lookup needs a second address.
        self.run("ip addr add 127.0.0.2/8 dev lo")
        self.run(f"mungekey --create --keyfile {self.home}/munge.key-file")
        files = " ".join(
            f"--{kind}={self.home}/munge.{kind}"
            for kind in ("socket", "key-file", "pid-file", "seed-file")
        )
        self.daemon(f"munged --foreground {files}")
        support.wait_until((self.home / "munge.socket").exists, "munged", timeout=30)
        self.daemon("slurmctld -D")
        self.daemon("slurmd -D")
        support.wait_until(
            lambda: self.run("sinfo -h -o %t", check=False).strip() == "idle", "the node", 0.2, 60
        )

    def daemon(self, line):
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        process = subprocess.Popen(
            [*self.enter, *support.words(line)], env=os.environ | self.variables, **quiet
        )
        self.stack.callback(process.wait, 60)
        self.stack.callback(process.terminate)
        return process

    def run(self, line, variables=None, check=True):
        done = subprocess.run(
            [*self.enter, *support.words(line)],
            env=(variables or os.environ) | self.variables,
            capture_output=True,
            text=True,
            timeout=support.TIMEOUT,
        )
        assert done.returncode == 0 or not check, done.stdout + done.stderr
        return done.stdout

    def submit(self, environment, line):
        site = {"HPCMEDIA_ENV": str(environment.python.parent.parent)}
        if environment == support.wheel_environment():
            site["HPCMEDIA_LAUNCHER"] = "srun --verbose --mpi=pmi2"
        return self.run(f"sbatch --parsable {line}", environment.variables() | site).strip()

    def requeue(self, job, signal="USR1"):
        """Signal the job, and wait until it has put itself back in the queue."""
        self.run(f"scancel --batch --signal={signal} {job}")
        support.wait_until(lambda: "PD" in self.run(f"squeue -h -o %t -j {job}"), "it", 0.1)
        assert re.search(r"(?s)stopped by SIGUSR1.*you need do nothing", logs())
        assert "SLURM refused" not in logs()

    def hasten(self, job):
        """A requeued job would wait two minutes. A few seconds let its old credential lapse."""
        self.run(f"scontrol update job={job} StartTime=now+4")

    def wait(self, job):
        support.wait_until(lambda: not self.run(f"squeue -h -j {job}").strip(), f"job {job}", 0.2)
        return self.run(f"scontrol show job {job}")


@pytest.fixture(scope="module")
def cluster():
    programs = ("slurmctld", "slurmd", "munged", "unshare", "nsenter", "ip")
    support.require(os.geteuid() == 0 and all(map(shutil.which, programs)), "root and SLURM")
    with contextlib.ExitStack() as stack:
        started = Cluster(stack)
        started.start()
        yield started
        started.run("scancel --partition=debug", check=False)


def logs():
    return "".join(path.read_text() for path in sorted(Path().glob("slurm-*.out")))


def test_the_partition_template(cluster, wheel, command):
    """The manual's test runs it with the other MPI."""
    Path("run.toml").write_text('model = "stealthy"\na = 4\nphi = 0.3\nsize = 24')
    one_socket = "--ntasks-per-socket=2 --cpus-per-task=1"
    job = cluster.submit(
        wheel, f"{one_socket} {JOBS}/partitioned.sbatch --config run.toml --seed 1"
    )
    assert "JobState=COMPLETED" in cluster.wait(job), logs()
    assert "partitioned over 2 ranks" in logs()
    command("construct --model stealthy --a 4 --phi 0.3 --size 24 --seed 1 -o alone.h5")
    support.assert_same_run("alone.h5", "partitioned.h5")


@pytest.mark.mpio
@pytest.mark.parametrize(
    ("template", "task", "output", "case"),
    [
        (
            "--ntasks=2 {}/tempering.sbatch",
            "",
            "tempering.h5",
            "--a 5 --phi 0.25 --replicas 2 --start field",
        ),
        (
            "--array=22 {}/paper_array.sbatch",
            "_22",
            "stealthy_a10_phi0.5_22.h5",
            "--a 10 --phi 0.5",
        ),
    ],
    ids=["tempering", "array"],
)
def test_a_signalled_job_requeues_itself_and_finishes(
    cluster, parallel, command, template, task, output, case
):
    small = "--size 32 --seed 22 --tol 1e-12 --rounds 350"
    job = cluster.submit(parallel, f"{template.format(JOBS)} {small} --checkpoint-every 0.1") + task
    support.wait_until(Path(f"{output}.checkpoint").exists, "a checkpoint")
    cluster.requeue(job)
    assert not Path(output).exists()
    cluster.hasten(job)
    assert "Restarts=1" in cluster.wait(job)
    assert "resuming from" in logs()
    command(f"construct --model stealthy {case} {small} -o alone.h5")
    support.assert_same_run("alone.h5", output)


def test_a_solve_goes_on_through_a_requeue_on_one_rank_per_socket(cluster, wheel):
    medium = np.random.default_rng(0).random((10, 14, 12)) < 0.4
    np.save("rock.npy", medium)
    flags = "--periodic --property flow --json --tol 1e-10 --checkpoint-every 0"
    job = cluster.submit(wheel, f"{JOBS}/solve.sbatch rock.npy {flags}")
    support.wait_until(Path("fields.vti.checkpoint").exists, "a checkpoint")
    cluster.requeue(job)
    assert not Path("fields.vti").exists()
    cluster.hasten(job)
    report = cluster.wait(job)
    assert all(each in report for each in ("COMPLETED", "Restarts=1", "NumCPUs=16")), logs()
    assert re.search(r"srun: cpus-per-task +: 8", logs())
    assert "resuming from" in logs()
    stopped, finished = (json.loads(line) for line in logs().splitlines() if line[:1] == "{")
    assert (stopped["converged"], finished["converged"]) == (False, True)
    expected = hpcmedia.solve(medium, property="flow", tol=1e-10)["permeability_tensor"]
    np.testing.assert_allclose(finished["permeability_tensor"], expected, atol=1e-9)


def test_preemption_requeues_and_cancelling_does_not(cluster, wheel):
    endless = "--size 24 --a 2 --tol 0 --rounds 100000000 --checkpoint-every 0.1"
    job = cluster.submit(wheel, f"--ntasks=2 {JOBS}/partitioned.sbatch {endless}")
    support.wait_until(lambda: logs().count("round ") >= 2, "the run", 0.1)
    cluster.requeue(job, "TERM")
    next(Path().glob("slurm-*.out")).write_text("")
    cluster.hasten(job)
    support.wait_until(lambda: logs().count("round ") >= 2, "the second run", 0.1)
    cluster.run(f"scancel {job}")
    assert "JobState=CANCELLED" in cluster.wait(job)
    assert hpcmedia.load("partitioned.h5.checkpoint").stopped is None


def test_an_ensemble_where_the_site_exports_nothing(cluster, wheel, here):
    """As a site's edited template: nothing of the submitting shell reaches the job."""
    site = {"HPCMEDIA_ENV": wheel.python.parent.parent, "HPCMEDIA_LAUNCHER": "srun --mpi=pmi2"}
    site |= {"PATH": os.defpath, "PYTHONPATH": support.PROJECT, **cluster.variables}
    exports = "".join(f"export {name}='{value}'\n" for name, value in site.items())
    text = (JOBS / "ensemble.sbatch").read_text()
    (here / "own.sbatch").write_text(text.replace("# module load", f"{exports}# module load"))
    job = cluster.submit(wheel, "--export=NONE --ntasks=2 own.sbatch --size 24 --a 2 --samples 3")
    assert "JobState=COMPLETED" in cluster.wait(job), logs()
    assert len(list(here.glob("sample_?.h5"))) == 3


def test_the_array_covers_the_papers_cases(cluster, wheel):
    job = cluster.submit(
        wheel, f"--array=0,14,25,35 {JOBS}/paper_array.sbatch --size 32 --tol 0.01"
    )
    assert cluster.wait(job).count("JobState=COMPLETED") == 4, logs()
    found = {
        (s.model, s.a, s.phi)
        for s in (hpcmedia.load(path).settings for path in Path().glob("*.h5"))
    }
    assert found == {
        ("debye", 5, 0.25),
        ("hyperuniform", 10, 0.75),
        ("stealthy", 25, 0.5),
        ("antihyperuniform", 25, 0.75),
    }


@pytest.mark.mpio
def test_the_manuals_way_to_a_finished_job(cluster, parallel, here):
    """The environment is the one that the same script has built already."""
    (here / "hpcmedia-env").symlink_to(parallel.python.parent.parent)
    prelude = """
        module() { :; }
        tools/build_parallel_h5py.sh() { test "$1" = ~/hpcmedia-env; }
        sbatch() { command sbatch --wait --ntasks=2 "$@" --size 26 --tol 0.01; }
        jobs/mpirun.sh() { command jobs/mpirun.sh --size 26; }
    """
    (here / "jobs").symlink_to(JOBS)
    script = manual.shell_script("docs/clusters.md", prelude)
    cluster.run(["bash", "-c", script], parallel.variables() | {"HOME": str(here)})
    assert {"partitioned.h5", "mpirun.h5"} <= {path.name for path in here.iterdir()}
