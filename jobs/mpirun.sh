#!/bin/bash
# Without a scheduler: two replicas on RANKS ranks (default 2), each replica's shells partitioned
# if there are more. Ctrl-C stops it, and running it again goes on. Arguments override what is here.

# A TOML file or a measured target among the arguments takes the place of this example.
medium=(--model stealthy --a 10 --phi 0.5 --size 128)
[[ " $*" =~ \ --(config|target) ]] && medium=()

exec mpirun -n "${RANKS:-2}" hpcmedia construct "${medium[@]}" --replicas 2 -o mpirun.h5 "$@"
