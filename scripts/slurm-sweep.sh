#!/usr/bin/env bash
# Runs a sweep as a Slurm job array, one shard to a task, and then merges the shards.
#
#   scripts/slurm-sweep.sh SHARDS OUT SCENARIO [flags of `rmrsim run`]
#
# OUT and every input must be on a file system that all nodes share. RMRSIM names the binary if it
# is not on the PATH, and SBATCH_FLAGS holds more flags for sbatch, such as a time limit.
# `--jobs J` asks Slurm for J CPUs for each task. Submitting again resumes each shard where it stopped.
set -euo pipefail
rmrsim=${RMRSIM:-rmrsim}

refuse() {
    echo "$1" >&2
    exit 2
}

# In both jobs, JOBS is the user's --jobs, or `auto` for the CPUs that Slurm gave.
threads() {
    if [[ $1 == auto ]]; then echo "${SLURM_CPUS_PER_TASK:-1}"; else echo "$1"; fi
}

# SHARDS OUT JOBS [arguments of `rmrsim run`]
run_shard() {
    local shards=$1 out=$2 jobs=$3 task=$SLURM_ARRAY_TASK_ID code=0
    shift 3
    "$rmrsim" run --shard "$task/$shards" --out "$out/shard-$task-of-$shards" --resume \
        --jobs "$(threads "$jobs")" "$@" || code=$?
    # A violated or undecided claim is a result, which the merge reports. Anything else stops the merge.
    case $code in 0 | 1 | 3) ;; *) exit "$code" ;; esac
}

# SHARDS OUT JOBS FORMAT
merge() {
    "$rmrsim" plot "$2"/shard-*-of-"$1"/results.csv --out "$2" --jobs "$(threads "$3")" --format "$4"
}

submit() {
    if [[ $# -lt 3 || ! $1 =~ ^[1-9][0-9]*$ ]]; then
        refuse "usage: $0 SHARDS OUT SCENARIO [flags of rmrsim run]"
    fi
    local shards=$1 out=$2 jobs=auto format=table sweep=() flags=() only_checks=false
    shift 2

    # Every shard would fail on a bad scenario or flag, after its wait in the queue.
    local checked=(--dry-run --out "$out") word
    for word in "$@"; do
        case $word in
        --out | --out=* | --shard | --shard=*) refuse "error: leave out ${word%%=*}: SHARDS and OUT set it" ;;
        -h | --help) exec "$rmrsim" run --help ;;
        --dry-run) only_checks=true ;;
        *) checked+=("$word") ;;
        esac
    done
    "$rmrsim" run "${checked[@]}"
    if $only_checks; then return; fi

    while (($#)); do
        case $1 in
        --jobs) jobs=$2 && shift ;;
        --jobs=*) jobs=${1#*=} ;;
        --format) format=$2 && shift ;;
        --format=*) format=${1#*=} ;;
        --resume) ;;
        *) sweep+=("$1") ;;
        esac
        shift
    done
    local cpus=""
    if [[ $jobs != auto ]]; then cpus="--cpus-per-task=$jobs"; fi
    read -ra flags <<<"--parsable $cpus ${SBATCH_FLAGS:-}"

    # The merge is a single job that waits for the array, so it gets no --array or --dependency of the user's.
    local merge_flags=() is_value=false
    for word in "${flags[@]}"; do
        if $is_value; then is_value=false && continue; fi
        case $word in
        -a | --array | -d | --dependency) is_value=true ;;
        -a* | --array=* | -d* | --dependency=*) ;;
        *) merge_flags+=("$word") ;;
        esac
    done

    # SBATCH_FLAGS comes last, so that it wins.
    mkdir -p "$out/logs"
    local array merging
    array=$(sbatch --job-name rmrsim --array "1-$shards" --output "$out/logs/shard-%a.txt" \
        "${flags[@]}" "$0" --shard "$shards" "$out" "$jobs" "${sweep[@]}")
    merging=$(sbatch --job-name rmrsim-merge --dependency "afterok:${array%%;*}" --kill-on-invalid-dep=yes \
        --output "$out/logs/merge.txt" "${merge_flags[@]}" "$0" --merge "$shards" "$out" "$jobs" "$format")
    echo "Submitted batch job ${merging%%;*}"
}

case ${1:-} in
--shard) run_shard "${@:2}" ;;
--merge) merge "${@:2}" ;;
*) submit "$@" ;;
esac
