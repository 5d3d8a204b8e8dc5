#!/bin/bash
# The paper's 36 media, one an array task:  sbatch jobs/paper_array.sbatch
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
# A serial run needs no launcher.
# ---- end of SITE -------------------------------------------------------------------------------

models=(debye hyperuniform stealthy antihyperuniform)
lengths=(5 10 25)
fractions=(0.25 0.5 0.75)
task=$SLURM_ARRAY_TASK_ID
model=${models[task / 9]} a=${lengths[task / 3 % 3]} phi=${fractions[task % 3]}

hpcmedia construct --model "$model" --a "$a" --phi "$phi" --size 128 --seed "$task" \
    -o "${model}_a${a}_phi${phi}.h5" "$@" &
run=$!

# The signal goes to this script alone, since not every launcher would pass it on to its ranks.
trap 'kill -USR1 $run; signalled=1' USR1
# A trap ends `wait` early, so wait again until the run itself has ended.
signalled=1
while [ $signalled = 1 ]; do
    signalled=0
    wait $run
    status=$?
done

if [ $status = 75 ]; then
    # One task's job id is that of the whole array, so name the task.
    scontrol requeue "${SLURM_ARRAY_JOB_ID}_$task"
fi
exit $status
