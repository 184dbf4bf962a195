"""The repair goes on when its guide proposes a commitment that the network has rejected before."""

import ucac
from ucac.search.schedules.repair import Repair


def test_a_repair_whose_first_proposal_is_known_to_fail_still_finds_a_schedule(monkeypatch):
    run, repairs = Repair.run, []

    def with_a_repeat(self, snapshot, x, dispatch, attempt, goal, clock):
        accepted = []
        repairs.append(accepted)

        def known(point):
            outcome, new = attempt(point) if accepted else (dispatch, False)
            accepted.append(not outcome.rejected.any())
            return outcome, new

        run(self, snapshot, x, dispatch, known, goal, clock)

    monkeypatch.setattr(Repair, "run", with_a_repeat)
    case = ucac.read_case("rts_light")
    result = ucac.solve(case, gap=0.05, workers=1, time_limit=120)
    assert result.status == "optimal"
    assert any(len(accepted) > 1 and accepted[-1] for accepted in repairs), repairs
