#!/usr/bin/env bash
# Start a throwaway Slurm on this machine, listening on loopback alone. Run it as root.
# It needs Debian's slurm-wlm and munge, and a host name that resolves to a loopback address.
set -euo pipefail
home=$(realpath -m "${1:?usage: one_node_slurm.sh FOLDER [SETTING=VALUE ...]}")
host=$(hostname -s)
getent hosts "$host" | grep -Eq '^(127\.|::1)' || { echo "$host does not resolve to loopback" >&2; exit 1; }

mkdir -p "$home"/{state,spool}
mungekey --create --force --keyfile "$home/munge.key"
munged --force --key-file "$home/munge.key" --socket "$home/munge.socket" \
  --pid-file "$home/munged.pid" --log-file "$home/munged.log" --seed-file "$home/munged.seed"

export SLURM_CONF="$home/slurm.conf"
cat > "$SLURM_CONF" <<CONF
ClusterName=local
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket=$home/munge.socket
SlurmUser=root
StateSaveLocation=$home/state
SlurmdSpoolDir=$home/spool
SlurmctldPidFile=$home/slurmctld.pid
SlurmdPidFile=$home/slurmd.pid
SlurmctldLogFile=$home/slurmctld.log
SlurmdLogFile=$home/slurmd.log
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
$(slurmd -C | head -1) NodeAddr=127.0.0.1
PartitionName=main Nodes=ALL Default=YES State=UP
$(printf '%s\n' "${@:2}")
CONF

slurmctld
slurmd
echo "export SLURM_CONF=$SLURM_CONF    # to stop: kill \$(cat $home/*.pid)"
