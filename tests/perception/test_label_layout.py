from itertools import combinations

import numpy as np

from pitchlab.perception.label_layout import place_label

PICTURE, SIZE = (640, 480), (100, 24)


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def test_a_lone_label_hangs_just_below_its_ring():
    left, top, right, _ = place_label((300, 200), SIZE, [(292, 192, 308, 208)], PICTURE)
    assert (left, right) == (250, 350) and 208 < top < 220


def test_labels_crowded_in_a_corner_cover_neither_each_other_nor_a_ring_nor_the_edge():
    anchors = np.random.default_rng(0).integers((560, 420), PICTURE, (10, 2)).tolist()
    rings, labels = [(u - 8, v - 8, u + 8, v + 8) for u, v in anchors], []
    for anchor in anchors:
        labels.append(place_label(anchor, SIZE, rings + labels, PICTURE))
    assert not any(overlap(a, b) for a, b in combinations(labels, 2))
    assert not any(overlap(label, ring) for label in labels for ring in rings)
    assert np.min(labels) >= 0 and (np.max(labels, axis=0)[2:] < PICTURE).all()
