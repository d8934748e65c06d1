#!/bin/sh
# One container: a node, and iperf3 in the node's namespace. Usage: node.sh ROLE IPERF3_FLAGS...
role=$1
shift
inside="nsenter --net=/run/netns/lab-$role"

{
  until $inside grep -q coopnc0 /proc/net/route 2> /dev/null; do sleep 0.1; done
  [ "$1" = --server ] || sleep 1 # all four devices come up together, and the server goes first
  $inside iperf3 --forceflush "$@"
} &

node=coopnc-$role
[ "$role" != st ] || node="python3 /opt/coopnc/docker/entry.py st"
exec $node --channel channel:9000 --wait 20 --tun lab
