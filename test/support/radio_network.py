"""Hosts in network namespaces, joined by links that lose packets. For a process in namespaces of its own."""

import subprocess

ISOLATED = ("unshare", "--net", "--mount")
"""What is made under this command vanishes with it, and touches none of the machine's own interfaces."""
GROUND = "10.77.0.200"


def _run(command, stdin=""):
    subprocess.run(command.split(), input=stdin, text=True, check=True)


def address(host):
    return f"10.77.0.{host + 1}"


def on_host(host):
    return ["ip", "netns", "exec", f"host{host}"]


def _filter(prefix, loss_percent):
    rules = f"""table inet air {{
        set unheard {{ type ipv4_addr; }}
        counter lost {{}}
        chain input {{
            type filter hook input priority 0;
            iifname "radio" ip saddr @unheard drop
            iifname "radio" numgen random mod 100 < {loss_percent} counter name lost drop
        }}
    }}\n"""
    _run(f"{prefix} nft -f -", rules)


def build(hosts, loss_percent):
    """This process's namespace is the ground. Every receiver loses its share of what comes to it."""
    _run("mount -t tmpfs none /run")
    _run("ip link add radio type bridge mcast_snooping 0")
    ends = {"": GROUND}
    for host in range(hosts):
        _run(f"ip netns add host{host}")
        _run(f"ip link add to{host} master radio up type veth peer name radio netns host{host}")
        ends[" ".join(on_host(host))] = address(host)
    for prefix, own in ends.items():
        steps = (
            "link set lo up",
            "link set radio up",
            f"address add {own}/24 dev radio",
            "route add default dev radio",
        )
        _run(f"{prefix} ip -batch -", "\n".join(steps))
        _filter(prefix, loss_percent)


def partition(minority, hosts):
    """The minority hears only itself, and nobody else hears it."""
    inside = [address(host) for host in minority]
    outside = [GROUND, *(address(host) for host in range(hosts) if host not in minority)]
    deaf_to = {"": inside} | {
        " ".join(on_host(h)): outside if h in minority else inside for h in range(hosts)
    }
    for prefix, unheard in deaf_to.items():
        _run(f"{prefix} nft -f -", f"add element inet air unheard {{ {', '.join(unheard)} }}\n")


def heal(hosts):
    for prefix in ("", *(" ".join(on_host(host)) for host in range(hosts))):
        _run(f"{prefix} nft flush set inet air unheard")


def packets_lost(host):
    listing = subprocess.check_output(
        [*on_host(host), "nft", "list", "counter", "inet", "air", "lost"], text=True
    )
    return int(listing.split("packets")[1].split()[0])
