"""The faults. Each is a context manager: recovery is timed inside it, and the rest is mended after."""

import random
import signal
import time
from contextlib import contextmanager
from functools import partial

from tests.harness.waiting import until

# How long something that has no stand-in stays away. This is the fault itself, not a wait for a condition.
OUTAGE_SECONDS = 4
_HEALING_SECONDS = 180


@contextmanager
def _replica_down(victim, signum=signal.SIGKILL):
    victim.process.send_signal(signum)
    status = victim.process.wait(60)
    assert signum == signal.SIGKILL or status == 0, f"it stopped with status {status}"
    yield
    victim.start()


def kill_service(service, site):
    return _replica_down(_holder(site) if service == "gateway" else site.any_of(service))


def drain_service(service, site):
    return _replica_down(site.any_of(service), signal.SIGTERM)


@contextmanager
def pause_holder(site):
    """It wakes once the other has taken over, still believing that it holds the lease."""
    holder = _holder(site)
    (other,) = (each for each in site.replicas["gateway"] if each is not holder)
    before = _batches(other)
    holder.process.send_signal(signal.SIGSTOP)
    try:
        until(lambda: _batches(other) > before, "the other gateway to take over")
    finally:
        holder.process.send_signal(signal.SIGCONT)
    yield


def _batches(gateway):
    return gateway.metric("mailrig_time_to_readable_seconds_count")


def _holder(site):
    before = {each: _batches(each) for each in site.replicas["gateway"]}
    return until(lambda: [each for each in before if _batches(each) > before[each]], "a busy gateway")[0]


def _node(site, is_leader=True):
    group = site.cluster.stream()["cluster"]
    return group["leader"] if is_leader else random.choice(group["replicas"])["name"]


@contextmanager
def _server_down(site, name):
    site.cluster.kill(name)
    yield
    site.cluster.servers[name].start()
    until(site.cluster.is_whole, f"{name} to catch up", _HEALING_SECONDS)


def kill_nats(is_leader, site):
    return _server_down(site, _node(site, is_leader))


def kill_primary(site):
    return _server_down(site, site.cluster.primary())


@contextmanager
def cut_off_nats(from_clients_too, site):
    hosts = site.cluster.hosts
    with site.network.cut(hosts[_node(site)], None if from_clients_too else list(hosts.values())):
        yield
    until(site.cluster.is_whole, "the node to catch up", _HEALING_SECONDS)


@contextmanager
def cut_off_service(service, site):
    """A load balancer would take it out. It lives on with what it holds, and comes back with that."""
    victim = _holder(site) if service == "gateway" else site.any_of(service)
    site.out_of_reach.add(victim)
    with site.network.cut(victim.host):
        time.sleep(OUTAGE_SECONDS)
        yield
    site.out_of_reach.remove(victim)
    if service == "gateway":
        until(victim.is_ready, "the gateway to come back", _HEALING_SECONDS)


def cut_off_worker(site):
    return cut_off_service(random.choice(["sender", "webhooks", "cleanup"]), site)


@contextmanager
def kill_servers(prefix, site):
    names = [name for name in site.cluster.servers if name.startswith(prefix)]
    for name in names:
        site.cluster.kill(name)
    time.sleep(OUTAGE_SECONDS)
    for name in names:
        site.cluster.servers[name].start()
    yield
    until(site.cluster.is_whole, "the cluster to be whole", _HEALING_SECONDS)


def take_store_away(site):
    return kill_servers("s3", site) if "s3" in site.cluster.servers else _break_folder(site)


@contextmanager
def _break_folder(site):
    """Every read and write fails meanwhile, since the services' link leads to a file."""
    link = site.cluster.settings["blob_dir"]

    def lead_to(target):
        (draft := link.with_suffix(".new")).symlink_to(target)
        draft.replace(link)

    folder = link.readlink()
    (file := link.with_suffix(".file")).touch()
    lead_to(file)
    time.sleep(OUTAGE_SECONDS)
    lead_to(folder)
    yield


@contextmanager
def stop_outsider(name, site):
    getattr(site, name).stop()
    time.sleep(OUTAGE_SECONDS)
    getattr(site, name).start()
    yield


@contextmanager
def poison(site):
    """Bytes that are no event, where the sender, the webhooks and the projection all expect one."""

    async def append(commands):
        await commands.runtime.bus.store("email.queued.nobody.nowhere", b"not an event")

    site.cluster.with_commands(append)
    yield


_AWAY = f"for {OUTAGE_SECONDS} s"
FAULTS = {
    "kill -9 an ingest": partial(kill_service, "ingest"),
    "kill -9 the log's leader": partial(kill_nats, True),
    "kill -9 the gateway that projects": partial(kill_service, "gateway"),
    "kill -9 MongoDB's primary": kill_primary,
    "pause the projecting gateway past its lease": pause_holder,
    f"take the blob store away, {_AWAY}": take_store_away,
    "kill -9 a sender": partial(kill_service, "sender"),
    f"stop the relay, {_AWAY}": partial(stop_outsider, "relay"),
    "kill -9 a webhooks": partial(kill_service, "webhooks"),
    f"stop the subscriber, {_AWAY}": partial(stop_outsider, "subscriber"),
    "kill -9 a cleanup": partial(kill_service, "cleanup"),
    "kill -9 a quota": partial(kill_service, "quota"),
    "append an event that always fails": poison,
    "kill -9 a follower of the log": partial(kill_nats, False),
    f"kill -9 all three NATS nodes, {_AWAY}": partial(kill_servers, "nats"),
    f"kill -9 all three MongoDB nodes, {_AWAY}": partial(kill_servers, "mongo"),
    "cut the log's leader off the network": partial(cut_off_nats, True),
    "cut the projecting gateway off the network": partial(cut_off_service, "gateway"),
    "cut the log's leader off the other nodes only": partial(cut_off_nats, False),
    "cut a sender, a webhooks or a cleanup off the network": cut_off_worker,
    "SIGTERM a gateway": partial(drain_service, "gateway"),
    "SIGTERM an ingest": partial(drain_service, "ingest"),
}
