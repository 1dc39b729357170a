"""Every public name of a release is still there."""

import gossipsim

RELEASED = {
    "InputError": "add_note args with_traceback",
    "Metric": "at measure name",
    "Parameter": "above below check default whole",
    "Problem": "answer descend gradient loss name parameters prox rows",
    "Results": """
        accuracy communication curves deployment differences energy mean_curves memory nodes
        plot replay show to_latex to_markdown tracking trials write_report
    """,
    "Rule": """
        absorb built_in can_be_quiet collects every_tick follow_up in_rounds indexes_only name
        needs_every_message needs_replies new_reading note observe offer one_way parameters
        per_neighbour random receive send set_up solves start summary tick timed to variant
        way_of_meeting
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
