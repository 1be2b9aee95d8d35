import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from tests.formats.sampling.handmade import box, pack_regions, steady_winds
from thor_formats import Scenario
from thor_formats.sampling import QueryError, Sampler, Waypoint

EASTWARD = [(0, 0, 0, 0), (0, 10, 10_000, 1_000)]


def stays(route):
    return [(each.value, round(each.entry.time, 3), round(each.exit.time, 3)) for each in route.hazards]


@pytest.fixture
def hazards(sampler_of):
    def make(*steps, delay=1_000, elements=""):
        records = {step: pack_regions(*regions) for step, regions in enumerate(steps)}
        return sampler_of({"R": ("REGION", delay, records)}, R=elements)

    return make


def test_head_wind_opposes_and_cross_wind_is_from_the_right(sampler_of):
    waypoints = [Waypoint(30, -100, 0, 0), Waypoint(31, -100, 0, 50), Waypoint(30, -100, 0, 99)]
    north, south = sampler_of(steady_winds((-3, -10))).route(waypoints).as_json()["legs"]
    assert (north["course"], north["distance_nm"], south["course"]) == approx((0, 60.04, 180), abs=0.01)
    assert north["winds"]["WINDS_ACTUAL"] == approx({"headwind": 10, "crosswind": 3, "coverage": 1})
    assert south["winds"]["WINDS_ACTUAL"] == approx({"headwind": -10, "crosswind": -3, "coverage": 1})


def test_a_legs_wind_is_the_mean_over_the_steps_that_it_spans(sampler_of):
    sampler, waypoints = sampler_of(steady_winds((0, 0), (0, -8))), [(30, -100, 0, 0), (31, -100, 0, 400)]
    assert sampler.route(waypoints).legs[0].winds["WINDS_ACTUAL"].headwind == approx(6)
    assert sampler.route(waypoints, smooth=True).legs[0].winds["WINDS_ACTUAL"].headwind == approx(7)


def test_beyond_the_grid_a_leg_has_less_coverage_or_no_wind(sampler_of):
    waypoints = [(39, -100, 0, 0), (41, -100, 0, 10), (45, -100, 0, 20)]
    leaving, outside = (
        leg.winds["WINDS_ACTUAL"] for leg in sampler_of(steady_winds((0, 5))).route(waypoints).legs
    )
    assert (leaving.headwind, leaving.coverage, outside) == (approx(-5), approx(0.5, abs=0.03), None)


def test_entry_and_exit_are_exact_even_for_a_sliver(hazards):
    route = hazards([(1, 0, box(-1, 2, 1, 7), "wide"), (5, 0, box(-1, 3.011, 1, 3.012))]).route(EASTWARD)
    assert stays(route) == [(1, 200, 700), (5, 301.1, 301.2)]
    first = route.hazards[0]
    assert (first.product, first.text, first.entry.lon, first.exit.alt) == (
        "R",
        "wide",
        approx(2),
        approx(7_000),
    )


def test_a_stay_is_unbroken_by_steps_legs_and_cuts_but_not_by_clear_air(hazards):
    regions = [(1, 0, box(-1, west, 1, east)) for west, east in ((1, 3), (3, 6), (8, 20))]
    route = hazards(*[regions] * 10, delay=100).route([(0, 0, 0, 0), (0, 4, 0, 400), (0, 10, 0, 1_000)])
    assert stays(route) == [(1, 100, 600), (1, 800, 1_000)]


def test_a_hazard_is_met_as_it_is_when_the_aircraft_gets_there(hazards):
    wide = (2, 0, box(-1, 2, 1, 9))
    assert stays(hazards([(1, 0, box(-1, 8, 1, 9))], [wide], [], delay=300).route(EASTWARD)) == [
        (2, 300, 600)
    ]


def test_a_climb_enters_and_leaves_a_layer(hazards):
    layer = [(1, feet, box(-1, -1, 1, 20)) for feet in (2_340, 5_670)]
    assert stays(hazards(layer, elements="<VERTICAL>LAYER</VERTICAL>").route(EASTWARD)) == [(1, 234, 567)]


def test_a_route_crosses_the_180th_meridian_the_short_way(hazards):
    sampler = hazards([(1, 0, box(-1, 178, 1, -179)), (2, 0, box(-1, -1, 1, 1))])
    assert stays(sampler.route([(0, 175.01, 0, 0), (0, -174.99, 0, 1_000)])) == [(1, 299, 599)]


def test_an_aircraft_that_holds_is_overtaken_by_a_storm(hazards):
    route = hazards([], [(3, 0, [(1, 1)])], [], delay=10).route([(1, 1, 0, 0), (1, 1, 0, 30)])
    assert (stays(route), route.legs[0].course) == ([(3, 10, 20)], None)


def test_isobars_are_hazards_only_if_asked_for(sampler_of):
    sampler = sampler_of({"PRESSURE": ("REGION", 10, {0: pack_regions((1_000, 0, box(-1, 2, 1, 7)))})})
    assert [len(sampler.route(EASTWARD, products=names).hazards) for names in (None, "PRESSURE")] == [0, 1]


@pytest.mark.parametrize(
    ("waypoints", "message"),
    [
        ([(0, 0, 0, 0)], "waypoints: give from 2"),
        ([(0, 0, 0, 5), (1, 1, 0, 5)], r"waypoints\[1\].time: 5.0 is not after"),
        ([(0, 0, 0, 0), (91, 1, 0, 5)], r"waypoints\[1\].lat"),
        ([(0, 0, 0), (1, 1, 5)], r"waypoints\[0\]: give four numbers"),
        ([(10, 0, 0, 0), (-10, 180, 0, 5)], r"waypoints\[1\]: it is opposite"),
        ([(0, 170 * (n % 2), 0, n) for n in range(9)], "the limit is 50,000"),
    ],
)
def test_a_bad_route_is_refused_by_field(hazards, waypoints, message):
    with pytest.raises(QueryError, match=message):
        hazards([]).route(waypoints)


def test_a_route_through_real_radar_agrees_with_samples_along_it(real_data):
    with Scenario.open(real_data / "appendix-a") as scenario:
        sampler = Sampler(scenario)
        route = sampler.route([(34.2, -98, 0, 0), (36.2, -98, 0, 45)], products="NEXRAD")
        times = np.linspace(0.01, 44.99, 200)
        sampled = [
            sampler.sample(34.2 + time / 22.5, -98, time=time, products="NEXRAD")["NEXRAD"] for time in times
        ]
    levels = [
        {each.value for each in route.hazards if each.entry.time <= time <= each.exit.time} for time in times
    ]
    assert levels == [{area.value for area in value.regions} for value in sampled]
    assert any(levels)
