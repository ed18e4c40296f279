"""Generated buildings: rooms and junctions on a lattice, joined by corridors.

A random spanning tree of the lattice gives the dead ends, and further corridors close loops.
The layout is worked out in whole decimetres, so that no rounding can change it.
"""

import math
from collections import deque
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise, product

from pitchlab.sim.worlds.dice import Dice
from pitchlab.sim.worlds.plan import Block, FloorPlan, Wall
from pitchlab.sim.worlds.tags import hang_tags

Node = tuple[int, int]
Links = dict[Node, list[Node]]
Rectangle = tuple[int, int, int, int]
"""x_min, y_min, x_max and y_max in decimetres."""

_FLOORS = ((84, 120, 170), (90, 154, 88), (165, 96, 70), (176, 140, 70), (70, 140, 140))
_WALLS = ((225, 220, 210), (205, 208, 214), (232, 224, 200), (190, 188, 184))
_BETWEEN_ROOMS_DM = 4
# A loop may be this much shorter, to spare a dead end.
_DEAD_END_HOPS = 4
_FIRST_ROOM_SPACING_M = 1.5
# A room this wide may have a block in a corner.
_BLOCK_ROOM_DM = 22


@dataclass(frozen=True)
class BuildingStyle:
    """What the buildings of one level are like. Each pair is a range, with both ends included."""

    lattices: tuple[Node, ...]
    """The numbers of columns and rows to choose from."""
    pitch_dm: tuple[int, int]
    corridor_dm: tuple[int, int]
    room_share: float
    loops: tuple[int, int]
    tag_spacing_m: float
    bare_share: float = 0.0
    """Of the nodes that are no dead end: those with no tag in or near them."""
    look_alike_share: float = 0.0
    block_share: float = 0.5
    """Of the rooms."""
    shear: float = 0.0
    """The most by which x moves for each metre of y, which takes the walls off the square."""
    dead_end_rooms: bool = True
    """Whether every dead end is a room, or none but the first."""
    layouts: int = 1
    """The most compact of this many is taken. In a long, thin one no policy stays localised."""


def generate_building(name: str, style: BuildingStyle, dice: Dice) -> FloorPlan:
    """One building. The robot starts in a room that has tags, and faces open floor."""
    columns, rows = dice.pick(style.lattices)
    xs, ys = (
        list(accumulate((dice.whole(*style.pitch_dm) for _ in range(count - 1)), initial=0))
        for count in (columns, rows)
    )
    nodes = list(product(range(columns), range(rows)))
    loops = dice.whole(*style.loops)
    links = min((_corridors(nodes, loops, dice) for _ in range(style.layouts)), key=_spread)
    dead_ends = [node for node in nodes if len(links[node]) == 1]
    first = dice.pick(dead_ends or nodes)
    rooms = {node for node in nodes if dice.chance(style.room_share)}.difference(dead_ends)
    rooms.update([first], dead_ends if style.room_share and style.dead_end_rooms else ())
    half = dice.whole(*style.corridor_dm) // 2
    spaces = {node: _space(node, xs, ys, half, node in rooms, style, dice) for node in nodes}
    corridors = [
        (xs[a[0]] - half, ys[a[1]] - half, xs[b[0]] + half, ys[b[1]] + half)
        for a in nodes
        for b in links[a]
        if a < b
    ]
    edges, area_dm2 = _outline([*spaces.values(), *corridors])
    shear = round(style.shear * (0.5 + dice.share() / 2) * dice.pick((1, -1)), 2)

    def placed(x_dm: float, y_dm: float) -> tuple[float, float]:
        return round((x_dm + shear * y_dm) / 10, 3) + 0.0, round(y_dm / 10, 3) + 0.0

    bare = _bare_nodes(links, first, round(style.bare_share * (len(nodes) - len(dead_ends))), dice)

    def spacing_at(x: float, y: float) -> float:
        x_dm, y_dm = 10 * (x - shear * y), 10 * y
        node = (_nearest(xs, x_dm), _nearest(ys, y_dm))
        if node == first:
            return min(_FIRST_ROOM_SPACING_M, style.tag_spacing_m)
        return math.inf if node in bare else style.tag_spacing_m

    walls: list[Wall] = [(*placed(x0, y0), *placed(x1, y1)) for x0, y0, x1, y1 in edges]
    tags = hang_tags(walls, spacing_at, style.look_alike_share, dice)
    blocks = []
    for node, (x0, y0, x1, y1) in spaces.items():
        if min(x1 - x0, y1 - y0) >= _BLOCK_ROOM_DM and dice.chance(style.block_share):
            size_dm, height_m = dice.whole(3, 5), dice.whole(3, 8) / 10
            x, y = placed(
                dice.pick((x0 + size_dm / 2, x1 - size_dm / 2)),
                dice.pick((y0 + size_dm / 2, y1 - size_dm / 2)),
            )
            block = Block(x, y, 0.0, size_dm / 10, dice.pick((0, size_dm)) / 10, height_m)
            clear_of_tags = all((tag.x_m - x) ** 2 + (tag.y_m - y) ** 2 > 0.4 for tag in tags)
            blocks += [block] * (clear_of_tags and node != first)
    ahead = dice.pick(links[first])
    heading = math.atan2(ahead[1] - first[1], ahead[0] - first[0] + shear * (ahead[1] - first[1]))
    wall_xs, wall_ys = [wall[0] for wall in walls], [wall[1] for wall in walls]
    return FloorPlan(
        name,
        (min(wall_xs), min(wall_ys), max(wall_xs), max(wall_ys)),
        area_dm2 / 100,
        (*placed(xs[first[0]], ys[first[1]]), round(heading + (dice.share() - 0.5) / 2, 3)),
        tuple(walls),
        tags,
        tuple(blocks),
        floor_colour=dice.pick(_FLOORS),
        wall_colour=dice.pick(_WALLS),
    )


def _corridors(nodes: list[Node], loops: int, dice: Dice) -> Links:
    """A spanning tree by Kruskal's method, and then the links that close the longest loops."""
    pairs = [(a, b) for a in nodes for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in nodes]
    links: Links = {node: [] for node in nodes}
    group, spare = {node: node for node in nodes}, []
    for a, b in dice.shuffled(pairs):
        if (old := group[a]) == (new := group[b]):
            spare.append((a, b))
            continue
        group = {node: new if own == old else own for node, own in group.items()}
        links[a].append(b)
        links[b].append(a)

    def worth(pair: tuple[Node, Node]) -> int:
        dead_ends = sum(len(links[node]) == 1 for node in pair)
        return _hops(links, pair[0])[pair[1]] - _DEAD_END_HOPS * dead_ends

    for _ in range(min(loops, len(spare))):
        a, b = max(spare, key=worth)
        spare.remove((a, b))
        links[a].append(b)
        links[b].append(a)
    return links


def _hops(links: Links, start: Node) -> dict[Node, int]:
    hops, waiting = {start: 0}, deque([start])
    while waiting:
        node = waiting.popleft()
        for other in links[node]:
            if other not in hops:
                hops[other] = hops[node] + 1
                waiting.append(other)
    return hops


def _spread(links: Links) -> int:
    """The sum, over all pairs of nodes, of the squared number of corridors between them."""
    return sum(hops**2 for node in links for hops in _hops(links, node).values())


def _bare_nodes(links: Links, first: Node, count: int, dice: Dice) -> set[Node]:
    """Stretches of up to three nodes in a row. Dead ends keep their tags."""
    left = [node for node in links if node != first and len(links[node]) > 1]
    bare: set[Node] = set()
    while left and len(bare) < count:
        onward = left
        for _ in range(min(3, count - len(bare))):
            if onward:
                bare.add(node := dice.pick(onward))
                left.remove(node)
                onward = [other for other in links[node] if other in left]
    return bare


def _space(
    node: Node,
    xs: list[int],
    ys: list[int],
    half: int,
    room: bool,
    style: BuildingStyle,
    dice: Dice,
) -> Rectangle:
    """A junction as wide as a corridor, or a room that stops short of its neighbours' share."""

    def reach(lines: list[int], at: int, side: int) -> int:
        inside = 0 <= at + side < len(lines)
        pitch = abs(lines[at + side] - lines[at]) if inside else style.pitch_dm[0]
        most = max((pitch - _BETWEEN_ROOMS_DM) // 2, half)
        return side * (dice.whole(min(half + 3, most), most) if room else half)

    x, y = xs[node[0]], ys[node[1]]
    (x0, y0), (x1, y1) = ((x + reach(xs, node[0], s), y + reach(ys, node[1], s)) for s in (-1, 1))
    return x0, y0, x1, y1


def _outline(rectangles: list[Rectangle]) -> tuple[list[Rectangle], int]:
    """The edges of the rectangles' union, each with the union on its left; and its area."""
    xs = sorted({x for rectangle in rectangles for x in rectangle[::2]})
    ys = sorted({y for rectangle in rectangles for y in rectangle[1::2]})
    floor = {
        cell
        for x0, y0, x1, y1 in rectangles
        for cell in product(range(xs.index(x0), xs.index(x1)), range(ys.index(y0), ys.index(y1)))
    }
    edges = []
    for j, y in enumerate(ys):
        sides = [((i, j) in floor) - ((i, j - 1) in floor) for i in range(len(xs) - 1)]
        edges += [(start, y, end, y) for start, end in _runs(xs, sides)]
    for i, x in enumerate(xs):
        sides = [((i - 1, j) in floor) - ((i, j) in floor) for j in range(len(ys) - 1)]
        edges += [(x, start, x, end) for start, end in _runs(ys, sides)]
    return edges, sum((xs[i + 1] - xs[i]) * (ys[j + 1] - ys[j]) for i, j in floor)


def _runs(lines: list[int], sides: list[int]) -> list[tuple[int, int]]:
    """The ends of each run of 1, and those of each run of -1 the other way round."""
    runs, at = [], 0
    for side, same in groupby(sides):
        start, at = at, at + len(list(same))
        if side:
            runs.append((lines[start], lines[at]) if side > 0 else (lines[at], lines[start]))
    return runs


def _nearest(lines: list[int], at: float) -> int:
    return sum(2 * at > low + high for low, high in pairwise(lines))
