from collections import Counter

from ampic.network.lattice import lattice_network


def test_turns_lead_to_the_right_neighbours():
    network = lattice_network(3)
    southbound = network.approaches[network.approach_index["1_1.north"]].lanes[0]
    assert [m.to for m in southbound.movements] == ["0_1.east", "1_0.north", "2_1.west"]
    assert [m.yields_to for m in southbound.movements] == [(), (), (6, 7)]


def test_every_inner_road_is_fed_by_three_movements():
    network = lattice_network(4)
    feeds = Counter(m.to for lane in network.lanes for m in lane.movements if m.to)
    assert len(feeds) == 2 * 2 * 4 * 3
    assert set(feeds.values()) == {3}
    assert len(network.loop_ids) == 2 * 4 * 16


def test_a_lattice_can_stop_short_of_a_square():
    assert [s.id for s in lattice_network(2, signals=3).signals] == ["0_0", "1_0", "0_1"]
