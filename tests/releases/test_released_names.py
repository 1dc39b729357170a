"""Every public name of a release is still there, and no other has slipped in."""

import gossipsim

RELEASED = {
    "Actor": """
        broadcast cancel_timer data id neighbours now observe on_link on_message on_reading on_tick
        on_timer parameters reaches rng send set_timer solves start
    """,
    "InputError": "add_note args with_traceback",
    "Metric": "at measure name sample sees",
    "Parameter": "above below check default least whole",
    "Problem": "answer classify descend gradient loss name parameters prox rows start",
    "Results": """
        accuracy communication curves deployment differences energy mean_curves memory nodes
        plot replay show to_latex to_markdown tracking trials write_report
    """,
    "Rule": """
        absorb built_in can_be_quiet choose collects counts_met degree every_tick follow_up ids
        in_rounds indexes_only name needs_every_message needs_fixed_graph needs_one_reading
        needs_replies new_neighbour new_reading note observe offer one_way parameters per_neighbour
        random ratio receive sees_range send set_up solves start style summary tick timed to
        told_of_links traits variant way_of_meeting
    """,
    "Scenario": "changed load to_yaml",
    "Table": """
        append clear copy count extend index insert pop remove reverse sort to_pandas
    """,
    "__version__": "",
    "descend": "",
    "gradient": "",
    "prox": "",
    "run": "",
}


def test_no_public_name_or_member_is_gone():
    for name, members in RELEASED.items():
        public = getattr(gossipsim, name)
        assert set(members.split()) <= {*dir(public), *getattr(public, "__annotations__", ())}


def test_nothing_becomes_public_by_accident():
    """Whatever is public at a release is kept for ever, so an internal field goes elsewhere."""
    assert set(gossipsim.__all__) == set(RELEASED)
    for name, members in RELEASED.items():
        if isinstance(public := getattr(gossipsim, name), type):
            found = {*dir(public), *getattr(public, "__annotations__", ())}
            assert {one for one in found if not one.startswith("_")} == set(members.split())
