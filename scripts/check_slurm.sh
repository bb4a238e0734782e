#!/usr/bin/env bash
# Run a sweep on a real one-node Slurm, on loopback. Cancel it partway and resume it; kill one job; requeue another.
# Needs root, Debian's slurm-wlm and munge, and mpexp[cluster] on the PATH. It touches no system configuration.
set -euo pipefail
home=$(mktemp -d)
chmod 755 "$home"
daemons=()
finish() {
    status=$?
    [ "$status" = 0 ] || tail -n 15 "$home"/*.log
    timeout 10 scancel --user root 2>/dev/null || true
    kill "${daemons[@]}" 2>/dev/null || true
    wait
    rm -rf "$home"
}
export SLURM_CONF=$home/slurm.conf
trap finish EXIT
until_true() {
    for _ in $(seq 1500); do "$@" && return; sleep 0.2; done
    echo "Gave up waiting for: $*" >&2
    return 1
}

mkdir "$home/state" "$home/spool" "$home/work"
node=$(hostname -s)
# The daemons listen on the address of the host's name.
getent ahostsv4 "$(hostname)" | head -n 1 | grep -q '^127\.' || { echo "$node must resolve to loopback." >&2; exit 1; }
cat >"$SLURM_CONF" <<CONF
ClusterName=check
SlurmctldHost=$node(127.0.0.1)
SlurmctldPort=16817
SlurmdPort=16818
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/munge
AuthInfo=socket=$home/munge.socket,cred_expire=5
SlurmUser=root
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
JobCompType=jobcomp/filetxt
JobCompLoc=$home/jobs.txt
KillWait=2
JobRequeue=1
ReturnToService=2
NodeName=$node NodeAddr=127.0.0.1 CPUs=2 State=UNKNOWN
PartitionName=main Nodes=$node Default=YES State=UP
CONF

(umask 077 && head -c 128 /dev/urandom >"$home/munge.key")
munged --foreground --key-file "$home/munge.key" --socket "$home/munge.socket" --pid-file "$home/munge.pid" \
    --seed-file "$home/munge.seed" >"$home/munged.log" 2>&1 &
daemons+=($!)
until_true test -S "$home/munge.socket"
slurmctld -D >"$home/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D >"$home/slurmd.log" 2>&1 &
daemons+=($!)
is_idle() { [ "$(sinfo --noheader --format %t 2>/dev/null)" = idle ]; }
until_true is_idle

cd "$home/work"
sweep=(mpexp run -m algo=pg,rmp 'seed=range(24)' batches=6)
stored() { find "$1/runs" -name '*.parquet' 2>/dev/null | wc -l; }
has_begun() { [ "$(stored slurm)" -ge 4 ]; }
is_empty() { [ -z "$(squeue --noheader)" ]; }
"${sweep[@]}" out=local

"${sweep[@]}" out=slurm hydra/launcher=submitit_slurm >"$home/first.log" 2>&1 &
submitter=$!
until_true has_begun
squeue
kill "$submitter"
scancel --user root --full --signal KILL
scancel --user root
until_true is_empty
kept=$(stored slurm)
echo "Cancelled with $kept of 48 runs stored."
[ "$kept" -lt 48 ]

"${sweep[@]}" out=slurm hydra/launcher=submitit_slurm | tee "$home/second.log"
grep -q "$((48 - kept)) computed, $kept skipped" "$home/second.log"
grep -q ArrayTaskId "$home/jobs.txt"
mpexp aggregate local >/dev/null
mpexp aggregate slurm >/dev/null
cmp local/tables/epsilon.csv slurm/tables/epsilon.csv
cmp local/tables/rates.csv slurm/tables/rates.csv
echo "Slurm works: job arrays ran, the sweep resumed, and its tables equal the local ones."

# A method that waits at its first step, the first time only, so that its job can be dealt with.
mkdir -p own/algo
printf '_target_: waits.Waits\nmark: a\n' >own/algo/waits.yaml
cat >own/waits.py <<'PY'
import os, pathlib, time, mpexp

class Waits(mpexp.Method):
    def __init__(self, mark):
        self.mark = pathlib.Path(f"{mark}.job")

    def iterates(self, problem, alpha, rng):
        if self.mark.stem in ("killed", "requeued") and not self.mark.exists():
            self.mark.write_text(f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ['SLURM_ARRAY_TASK_ID']}")
            time.sleep(600)
        while True:
            yield alpha
PY
own=(mpexp run --config-dir own -m algo=waits iters=3 batches=2 hydra/launcher=submitit_slurm)

"${own[@]}" algo.mark=killed,a,b,c out=killed >"$home/killed.log" 2>&1 &
submitter=$!
until_true test -s killed.job
scancel --full --signal KILL "$(cat killed.job)"
wait "$submitter" && exit 1
kept=$(stored killed)
[ "$kept" -ge 2 ]
grep "$kept computed, 0 skipped as already stored, $((4 - kept)) failed" "$home/killed.log"
echo "A killed job failed alone."

"${own[@]}" algo.mark=a,requeued,b,c out=requeued >"$home/requeued.log" 2>&1 &
submitter=$!
until_true test -s requeued.job
scancel --signal USR2 "$(cat requeued.job)" # what Slurm sends before a pre-emption
wait "$submitter"
grep "4 computed, 0 skipped" "$home/requeued.log"
grep -rqi requeu requeued/launcher/*/.submitit
echo "A requeued job went on where it stopped."
until_true is_empty
