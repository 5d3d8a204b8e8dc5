#!/bin/bash
# Tortuosity and permeability of one large medium or scan:  sbatch jobs/solve.sbatch medium.h5
# The numbers go to the job's log and the fields to fields.vti; `hpcmedia info fields.vti` shows
# the numbers so far.
#
# Ten minutes before its time limit the job ends its step, writes a checkpoint, which may be many
# gigabytes, and requeues itself. Arguments after the script's name are added to the command, and
# override what is here.
#SBATCH --job-name=hpcmedia-solve
#SBATCH --time=04:00:00
#SBATCH --signal=B:USR1@600
#SBATCH --requeue
#SBATCH --open-mode=append

# ---- SITE: edit this block only ----------------------------------------------------------------
# One rank per socket: --ntasks is the number of sockets in all, and --cpus-per-task the cores of
# one, which `sinfo -o %z` shows as sockets:cores:threads. With fewer sockets than ranks, as on a
# single node of one socket, raise --ntasks-per-socket and divide the cores among those ranks.
#SBATCH --ntasks=2
#SBATCH --ntasks-per-socket=1
#SBATCH --cpus-per-task=8
##SBATCH --account=ACCOUNT
##SBATCH --partition=PARTITION
# module load python openmpi hdf5
source "${HPCMEDIA_ENV:-$HOME/hpcmedia-env}/bin/activate" || exit 1
launcher=${HPCMEDIA_LAUNCHER:-srun --mpi=pmix}  # --mpi=pmi2 for MPICH and Intel MPI
# ---- end of SITE -------------------------------------------------------------------------------

# Where a site sets --export=NONE, srun would otherwise lose the environment that was just set up.
export SLURM_EXPORT_ENV=ALL
# A rank runs a thread on each of its cores. From SLURM 22.05, srun must be told their number again.
[ -n "$SLURM_CPUS_PER_TASK" ] && export SRUN_CPUS_PER_TASK=$SLURM_CPUS_PER_TASK

$launcher hpcmedia solve -o fields.vti "$@" &
run=$!
job=$SLURM_JOB_ID

# The signal goes to this script alone, since not every launcher would pass it on to its ranks.
# TERM is how preemption announces itself.
trap 'kill -USR1 $run; signalled=1' USR1 TERM
# A trap ends `wait` early, so wait again until the run itself has ended.
signalled=1
while [ $signalled = 1 ]; do
    signalled=0
    wait $run
    status=$?
done

# A job that was cancelled, or that SLURM is requeuing itself, is no longer running.
if [ $status = 75 ] && [ "$(squeue -h -o %T -j "$job")" = RUNNING ]; then
    echo "This job repeats the command for you, by requeuing itself."
    echo "Unless SLURM refuses that below, you need do nothing."
    # The requeue sends TERM to this job, which would make scontrol seem to have failed.
    trap '' USR1 TERM
    scontrol requeue "$job" || echo "SLURM refused to requeue it, so submit it again."
fi
exit $status
