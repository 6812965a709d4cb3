"""RC11 by its axioms: tries every reads-from and modification order. It shares nothing with the simulator."""
from itertools import permutations, product

from outcomes import ACQ_REL, ACQUIRE, RELAXED, RELEASE, SEQ_CST


class Relation:
    def __init__(self, pairs=()):
        self.pairs = set(pairs)

    def __or__(self, other):
        return Relation(self.pairs | other.pairs)

    def __mul__(self, other):
        return Relation((a, d) for a, b in self.pairs for c, d in other.pairs if b == c)

    def closure(self):
        result = self
        while (grown := result | result * result).pairs != result.pairs:
            result = grown
        return result

    def where(self, test):
        return Relation(pair for pair in self.pairs if test(*pair))

    def is_irreflexive(self):
        return all(a != b for a, b in self.pairs)


def is_consistent(events, sb, rmw, rf, mo):
    def those(test):
        return Relation((i, i) for i, event in enumerate(events) if test(event))

    def same_object(a, b):
        return events[a].kind != "F" and events[b].kind != "F" and events[a].object == events[b].object

    every, fences, writes = those(lambda e: True), those(lambda e: e.kind == "F"), those(lambda e: e.kind == "S")
    rb = Relation((b, a) for a, b in rf.pairs) * mo
    if rmw.pairs & (rb * mo).pairs or not (sb | rf).closure().is_irreflexive():
        return False
    eco = (rf | mo | rb).closure()
    sequence = writes * (every | sb.where(same_object)) * writes * (every | (rf * rmw).closure())
    sw = (those(lambda e: e.order in (RELEASE, ACQ_REL, SEQ_CST)) * (every | fences * sb) * sequence * rf
          * (every | sb * fences) * those(lambda e: e.order in (ACQUIRE, ACQ_REL, SEQ_CST)))
    hb = (sb | sw).closure()
    if not (hb | hb * eco).is_irreflexive():
        return False
    sc = those(lambda e: e.order == SEQ_CST)
    sc_fences, apart = sc * fences, sb.where(lambda a, b: not same_object(a, b))
    scb = sb | apart * hb * apart | hb.where(same_object) | mo | rb
    psc = (sc | sc_fences * hb) * scb * (sc | hb * sc_fences) | sc_fences * (hb | hb * eco * hb) * sc_fences
    return psc.closure().is_irreflexive()


def split(program):
    """Return the events, each one's thread, and the halves of each exchange. Initial stores come first."""
    blank = program[0][0]._replace(kind="S", value=0, order=RELAXED)
    events, threads, rmw = [blank._replace(object=i) for i in range(3)], [None] * 3, []
    for number, thread in enumerate(program):
        for op in thread:
            halves = [op]
            if op.kind == "X":
                rmw.append((len(events), len(events) + 1))
                halves = [op._replace(kind="L", order={RELEASE: RELAXED, ACQ_REL: ACQUIRE}.get(op.order, op.order)),
                          op._replace(kind="S", order={ACQUIRE: RELAXED, ACQ_REL: RELEASE}.get(op.order, op.order))]
            events += halves
            threads += [number] * len(halves)
    return events, threads, Relation(rmw)


def allowed(program):
    """Return each allowed (values read by each thread, last values), for loads, stores, exchanges and fences."""
    events, threads, rmw = split(program)
    indices = range(len(events))
    sb = Relation((a, b) for a in indices for b in indices[3:] if a < b and threads[a] in (None, threads[b]))
    stores = [[i for i in indices if events[i].kind == "S" and events[i].object == each] for each in range(3)]
    loads = [i for i in indices if events[i].kind == "L"]
    results = set()
    for orders in product(*([(first, *rest) for rest in permutations(others)] for first, *others in stores)):
        mo = Relation((a, b) for order in orders for i, a in enumerate(order) for b in order[i + 1:])
        if any((b, a) in sb.pairs for a, b in mo.pairs):
            continue
        for sources in product(*(stores[events[load].object] for load in loads)):
            reads = tuple(tuple(events[source].value for source, load in zip(sources, loads) if threads[load] == number)
                          for number in range(len(program)))
            result = reads, tuple(events[order[-1]].value for order in orders)
            if result not in results and is_consistent(events, sb, rmw, Relation(zip(sources, loads)), mo):
                results.add(result)
    return results
