#!/bin/bash
# The paper's 36 media, one per array task: sbatch jobs/paper_array.sbatch
# 100 samples of each, on 8 ranks:          sbatch --ntasks=8 jobs/paper_array.sbatch --samples 100
#
# Shortly before its time limit the job writes a checkpoint and requeues itself. Arguments after
# the script's name are added to the command, and override what is here.
#SBATCH --job-name=hpcmedia-paper
#SBATCH --array=0-35
#SBATCH --ntasks=1
#SBATCH --time=00:15:00
#SBATCH --signal=B:USR1@120
#SBATCH --requeue
#SBATCH --open-mode=append

# ---- SITE: edit this block only ----------------------------------------------------------------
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

models=(debye hyperuniform stealthy antihyperuniform)
lengths=(5 10 25)
fractions=(0.25 0.5 0.75)
task=$SLURM_ARRAY_TASK_ID
model=${models[task / 9]} a=${lengths[task / 3 % 3]} phi=${fractions[task % 3]}

$launcher hpcmedia construct --model "$model" --a "$a" --phi "$phi" --size 128 \
    --seed $((1000 * task)) --samples 1 -o "${model}_a${a}_phi${phi}_{seed}.h5" "$@" &
run=$!
# One task's job id is that of the whole array, so name the task.
job=${SLURM_ARRAY_JOB_ID}_$task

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
