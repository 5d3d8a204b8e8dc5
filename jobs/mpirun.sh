#!/bin/bash
# Without a scheduler: two replicas on RANKS ranks (default 2), each replica's shells partitioned
# if there are more. Ctrl-C stops it, and running it again goes on. Arguments override what is here.

# This example fills in what the arguments leave out, unless they give --chi, --config or --target.
medium=(--model stealthy --a 10 --phi 0.5 --size 128)
[[ " $*" =~ \ --(chi|config|target) ]] && medium=()

# Each rank runs a thread on each core of its share. Open MPI may bind it to a single core.
export OMPI_MCA_hwloc_base_binding_policy=${OMPI_MCA_hwloc_base_binding_policy:-none}
export PRTE_MCA_hwloc_default_binding_policy=${PRTE_MCA_hwloc_default_binding_policy:-none}

exec mpirun -n "${RANKS:-2}" hpcmedia construct "${medium[@]}" --replicas 2 -o mpirun.h5 "$@"
