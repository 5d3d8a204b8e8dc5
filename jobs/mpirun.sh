#!/bin/bash
# Without a scheduler: two replicas on RANKS ranks (default 2), each replica's shells partitioned
# if there are more. Ctrl-C stops it, and running it again goes on. Arguments override what is here.
exec mpirun -n "${RANKS:-2}" hpcmedia construct --model stealthy --a 10 --phi 0.5 --size 128 \
    --replicas 2 -o mpirun.h5 "$@"
