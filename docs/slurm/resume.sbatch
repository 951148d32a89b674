#!/usr/bin/env bash
# One job that saves its progress and requeues itself before the time limit.
#
#   sbatch resume.sbatch bkg/ sig/ --work-dir work --json -o result.json
#
#SBATCH --job-name=nysmmd
#SBATCH --time=01:00:00
#SBATCH --cpus-per-task=2
#SBATCH --mem=2G
#SBATCH --requeue
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@90
set -u

if [[ " $* " != *" --work-dir"[\ =]* ]]; then
    echo "Give --work-dir: without it, a requeued job starts from nothing." >&2
    exit 2
fi

# The warning reaches only this shell, which acts on it only while it waits for a background job.
nysmmd test "$@" &
child=$!
trap 'kill -USR1 "$child"' USR1
wait "$child"
status=$?
if ((status > 128)); then # the signal cut the wait short, so wait again while it saves
    wait "$child"
    status=$?
fi

if ((status == 128 + $(kill -l USR1))); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
