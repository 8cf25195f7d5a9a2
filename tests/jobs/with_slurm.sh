#!/bin/bash
# Starts a one-node SLURM of its own on loopback, runs a command, and stops the daemons.
#
#   tests/jobs/with_slurm.sh COMMAND [ARGUMENTS]
set -euo pipefail
PATH=$PATH:/usr/sbin

state=$(mktemp -d)
chmod 755 "$state" # munged wants its socket to be reachable
daemons=()
stop() {
  scancel --me --quiet 2>/dev/null || true
  for _ in {1..50}; do
    [[ -n $(timeout 5 squeue --noheader 2>/dev/null) ]] || break
    sleep 0.2
  done
  for daemon in "${daemons[@]}"; do kill "$daemon" && wait "$daemon"; done || true
  rm -rf "$state"
}
trap stop EXIT

read -r controller_port node_port < <(python3 -c 'import socket
print(*(s.getsockname()[1] for s in [socket.create_server(("127.0.0.1", 0)) for _ in "ab"]))')
export SLURM_CONF=$state/slurm.conf
cat >"$SLURM_CONF" <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort=$controller_port
SlurmdPort=$node_port
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=$(id -un)
SlurmdUser=$(id -un)
AuthInfo=socket=$state/munge.socket,cred_expire=5
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/controller.pid
SlurmdPidFile=$state/node.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
KillOnBadExit=1
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
MailProg=/bin/true
NodeName=node NodeHostname=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=node Default=YES State=UP
END
mkdir "$state/controller" "$state/node"
mungekey --create --keyfile "$state/munge.key"

start() {
  "$@" >>"$state/log" 2>&1 &
  daemons=($! "${daemons[@]}")
}
wait_until() {
  for _ in {1..150}; do
    if "$@"; then return; fi
    sleep 0.2
  done
  cat "$state/log" >&2
  return 1
}
node_is_idle() { [[ $(sinfo --noheader --format=%t 2>/dev/null) == idle ]]; }

start munged --foreground --force --socket "$state/munge.socket" --key-file "$state/munge.key" \
  --pid-file "$state/munge.pid" --seed-file "$state/munge.seed"
wait_until test -S "$state/munge.socket"
start slurmctld -D
start slurmd -D -N node
wait_until node_is_idle
"$@"
