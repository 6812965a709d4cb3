"""Makes up trace files, event by event."""
import json

OP_KINDS = ["submit", "route", "take", "cancel", "doorbell", "complete"]
STATUSES = {"ok": 0, "cancelled": 4, "timed out": 5, "not found": 7}


class Trace:
    def __init__(self):
        self.events = []
        self.threads = {}
        self.ops = {}
        self.time = 0

    def add(self, kind, thread=0, **fields):
        self.time += 1000
        self.events.append({"time_ns": self.time, "thread": thread, "kind": kind, **fields})

    def machine(self, name, parent=None, thread=0, kind="app"):
        machine = len(self.threads) + 1
        self.threads[machine] = thread = self.threads.get(parent, thread)
        place = {"parent": parent} if parent else {"loop": thread + 1}
        self.add("child" if parent else kind, thread, machine=machine, name=name, **place)
        return machine

    def act(self, kind, machine, op=None, **fields):
        self.add(kind, self.threads.get(machine, 0), machine=machine, **self.ops.get(op, {}), **fields)

    def submit(self, name, *route, parent=None, code=1):
        """The op goes from machine to machine, and the last takes it. None is the timers."""
        op = len(self.ops) + 1
        self.ops[op] = {"op": op, "trace": self.ops[parent]["trace"] if parent else op, "parent": parent,
                        "code": code, "name": name}
        self.act("submit", route[0], op, destination=route[-1])
        for sender, receiver in zip(route, route[1:]):
            self.act("route", sender, op, to=receiver)
            if receiver:
                self.act("take", receiver, op, queue="submissions")
        return op

    def finish(self, op, source, holder, status="ok"):
        self.act("complete", holder, op, status=status, status_number=STATUSES[status])
        self.act("take", source, op, queue="completions")

    def call(self, name, *route, status="ok", **more):
        op = self.submit(name, *route, **more)
        self.finish(op, route[0], route[-1], status)
        return op

    def text(self, lost=0):
        header = {"format": "unweave-trace", "version": 1, "left_out": lost}
        lines = [header, *self.events, {"kind": "end", "events": len(self.events)}]
        return "".join(json.dumps(line) + "\n" for line in lines)


def chain(length):
    trace = Trace()
    clock, op = trace.machine("clock"), None
    for _ in range(length):
        op = trace.call("timer", clock, None, parent=op)
    return trace


def fan(width):
    """One of the parts fails, and an earlier one is never completed."""
    trace = Trace()
    app, disk = trace.machine("copier"), trace.machine("disk", kind="platform")
    whole = trace.submit("copy", app, disk)
    for part in range(width):
        if part == 5:
            trace.submit("read", disk, app, parent=whole)
        else:
            trace.call("read", disk, app, parent=whole, status="not found" if part == 9 else "ok")
    trace.finish(whole, app, disk)
    return trace


def crowd(threads, children):
    """Each thread's connections ask a hub for something. The second of the third thread gets an error."""
    trace = Trace()
    hub = trace.machine("hub")
    for thread in range(1, threads + 1):
        worker = trace.machine("worker", thread=thread)
        for child in range(children):
            connection = trace.machine(f"connection {child}", worker)
            trace.act("tick", connection)
            trace.act("tick-end", connection)
            trace.call("get", connection, worker, hub, status="timed out" if (thread, child) == (3, 1) else "ok")
    return trace


def nest(depth):
    trace = Trace()
    machines = [trace.machine("root")]
    for _ in range(depth):
        machines.append(trace.machine("layer", machines[-1]))
    trace.call("ask", *reversed(machines))
    return trace


def tangle(random, size):
    """Nothing in it makes sense, and hardly two things are alike."""
    trace = Trace()
    machines, names = random.choice([4, 12, 60]), ["".join(random.choices("abcdef", k=3)) for _ in range(40)]
    threads = [0, 1, 2, 3, 77, 1024, 2**32 - 1, 5, 6][:random.randint(1, 9)]

    def some(most):
        return str(random.choice([0, 2**64 - 1]) if random.random() < 0.03 else random.randint(1, most))
    for _ in range(size):
        kind = random.choice(["app", "platform", "child", "child", "tick", "tick-end", "closing", "gone", "wake",
                              "callback", "push", "steal", "from-the-future",
                              "take", *OP_KINDS * 3])
        status = random.choice(list(STATUSES))
        trace.add(kind, random.choice(threads), name=random.choice(names), type="timer", function=1, deque=1,
                  op=some(size // 8), trace=some(5), code=3, position=random.randrange(4), merged=random.random() < 0.5,
                  parent=some(machines if kind == "child" else size // 8), status=status,
                  queue=random.choice(["submissions", "cancellations", "notifications", "completions"]),
                  **{key: some(machines) for key in ["machine", "loop", "to", "destination", "target", "source"]})
        trace.time = random.choice([trace.time] * 20 + [random.randrange(10**9)])
    trace.events[-1]["time_ns"] = random.choice([0, trace.time, str(2**64 - 1)])
    return trace
