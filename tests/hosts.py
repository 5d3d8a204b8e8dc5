"""Two hosts made of namespaces, each with its own name, network, shared memory and mounts.

They share the disk, as the nodes of a cluster do. A bridge in a third namespace joins them, and
none of the three has a route to anywhere else.
"""

import contextlib
import os
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

import psutil
import support

# From a range that is reserved for documentation.
ADDRESSES = {"north": "192.0.2.1", "south": "192.0.2.2"}
_KINDS = ("--net", "--uts", "--mount", "--ipc")


class Namespaces:
    """They last as long as a process that waits for the end of its input."""

    def __init__(self, stack):
        holding = ["unshare", *_KINDS, "sh", "-c", "echo made; exec cat"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        self.holder = stack.enter_context(subprocess.Popen(holding, **pipes))
        support.require(self.holder.stdout.readline(), "the right to make namespaces")
        self._network = _network_of(self.holder.pid)
        assert self._network not in (None, _network_of(os.getpid()))
        stack.callback(self.end_processes)

    def entering(self, folder):
        return ["nsenter", f"--target={self.holder.pid}", *_KINDS, f"--wdns={folder}"]

    def shell(self, script):
        subprocess.run([*self.entering(Path.cwd()), "sh", "-ec", script], check=True)

    def processes(self):
        """Those inside, other than the holder."""
        assert self.holder.poll() is None
        inside = (each for each in psutil.process_iter() if _network_of(each.pid) == self._network)
        return [each for each in inside if each.pid != self.holder.pid]

    def end_processes(self):
        def none_is_left():
            for process in (found := self.processes()):
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
            return not found

        support.wait_until(none_is_left, "the end of a host's processes")


def _network_of(pid):
    with contextlib.suppress(OSError):
        return Path(f"/proc/{pid}/ns/net").readlink()
    return None


class Network:
    def __init__(self, stack, folder):
        tools = all(map(shutil.which, ("unshare", "nsenter", "ip", "mount")))
        support.require(os.geteuid() == 0 and tools, "root, util-linux, mount and iproute2")
        names, self.agent = folder / "names", folder / "agent"
        known = ADDRESSES | {"localhost": "127.0.0.1"}
        names.write_text("".join(f"{address} {name}\n" for name, address in known.items()))
        self._switch = Namespaces(stack)
        self._switch.shell("ip link add bridge0 up type bridge")
        self.hosts = {name: Namespaces(stack) for name in ADDRESSES}
        for name, host in self.hosts.items():
            self._switch.shell(
                f"ip link add {name} up master bridge0 type veth "
                f"peer name cable netns {host.holder.pid}"
            )
            host.shell(
                f"echo {name} > /proc/sys/kernel/hostname\n"
                f"mount --bind {shlex.quote(str(names))} /etc/hosts\n"
                "mount -t tmpfs none /dev/shm; mount -t sysfs none /sys\n"
                f"ip address add {ADDRESSES[name]}/24 dev cable\n"
                "ip link set cable up; ip link set lo up"
            )
        # What launchers call in place of ssh: `agent HOST COMMAND`.
        cases = "".join(
            f'{name}) exec {shlex.join(host.entering("/")[:-1])} --wdns="$PWD" sh -c "$*";;\n'
            for name, host in self.hosts.items()
        )
        self.agent.write_text(f"#!/bin/sh\nhost=$1\nshift\ncase $host in\n{cases}esac\nexit 1\n")
        self.agent.chmod(0o755)

    def cut(self):
        """The packets of `south` vanish, and neither host is told."""
        self._switch.shell("ip link set south nomaster")

    def mend(self):
        """A cut link's processes are ended first, as a scheduler would end them."""
        for host in self.hosts.values():
            host.end_processes()
        self._switch.shell("ip link set south master bridge0")
        for host in self.hosts.values():
            host.shell("ip neighbour flush all")

    def hide(self, folder, name="south"):
        """Give one host an empty folder of its own in the place of a shared one."""
        self.hosts[name].shell(f"mount -t tmpfs none {shlex.quote(str(folder))}")

    def ranks(self, name):
        """A launcher's own helpers have no rank, and the children of a rank are not ranks."""
        ranked = {}
        for process in self.hosts[name].processes():
            with contextlib.suppress(psutil.Error):
                if process.environ().keys() & {"PMI_RANK", "OMPI_COMM_WORLD_RANK"}:
                    ranked[process] = process.parent()
        return [process for process, parent in ranked.items() if parent not in ranked]


@dataclass(frozen=True)
class OnTwoHosts(support.Environment):
    """Its launcher runs on `north`, and deals the ranks out to both hosts in turn."""

    network: Network

    def launcher(self, ranks):
        version = subprocess.check_output([self.mpiexec, "--version"], text=True)
        hosts, agent = list(ADDRESSES), self.network.agent
        if "HYDRA" in version:
            options = f"-launcher rsh -launcher-exec {agent} -iface cable -hosts {','.join(hosts)}"
        else:
            slots = ",".join(f"{host}:{ranks}" for host in hosts)
            options = f"--mca plm_rsh_agent {agent} --host {slots} --map-by node --bind-to none"
        entering = self.network.hosts["north"].entering(Path.cwd())
        return [*entering, *super().launcher(ranks), *options.split()]
