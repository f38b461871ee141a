"""The page in headless Chromium, with no network: clicks show what `Position` gives."""

import html
import json
import re
import shutil
import subprocess

import pytest
from known import chain_store, example
from sample_solutions import HOSTILE, arbitrary, example_game, named_game, position_at

import tisp
from tisp.report import write_report

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "google-chrome"])), None)
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")

BEFORE = "<script>var errors = []; onerror = (message) => errors.push(message);</script>"
AFTER = """<script>
const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const view = () => ({
  beliefs: all(".belief").map((cell) => parseFloat(cell.textContent) / 100),
  chances: all(".chance").map((cell) => parseFloat(cell.firstChild.textContent) / 100),
  actions: all(".player button").map((button) => button.textContent),
  runner: all("#board circle[r='0.19']").map((c) => [c.cx.baseVal.value, c.cy.baseVal.value]),
  marks: all(".chosen").map((mark) => mark.textContent),
  excluded: all(".excluded").map((cell) => cell.textContent),
  next: document.getElementById("next").textContent,
});
const views = [view()];
for (const ids of CLICKS) {
  ids.forEach((id) => document.getElementById(id).click());
  views.push(view());
}
const boxes = all(".scene rect").map((box) => box.getBoundingClientRect());
const frame = document.querySelector("#course svg").getBoundingClientRect();
const inside = (a, b) =>
  a.left >= b.left && a.right <= b.right && a.top >= b.top && a.bottom <= b.bottom;
const meet = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
const misdrawn = all(".scene").filter((scene, n) =>
  !inside(boxes[n], frame) ||
  boxes.slice(0, n).some((other) => meet(other, boxes[n])) ||
  !all("text", scene).every((text) => inside(text.getBoundingClientRect(), boxes[n]))
).map((scene) => scene.textContent);
const scenes = all(".scene").map((scene) => all("text", scene).map((t) => t.textContent).join(" "));
const drawn = { misdrawn, scenes, arrows: all(".arrow").length };
const images = all("img").map((image) => image.decode().then(() => image.naturalWidth));
Promise.all(images).then((widths) => {
  const overflow = document.documentElement.scrollWidth - innerWidth;
  const found = { views, errors, widths, overflow, title: document.title, bold: all("b").length };
  document.body.replaceChildren(JSON.stringify({ ...found, ...drawn }));
});
</script>"""


@pytest.fixture
def browse(tmp_path):
    def browse(solution, *clicks):
        """What the page shows at first, and after each list of clicks."""
        write_report(solution, page := tmp_path / "page.html")
        text = page.read_text("utf-8").replace("<body>", f"<body>{BEFORE}")
        page.write_text(text + AFTER.replace("CLICKS", json.dumps(clicks)), "utf-8")
        flags = [
            *("--headless", "--no-sandbox", "--disable-gpu", "--window-size=500,900"),
            *("--host-resolver-rules=MAP * ~NOTFOUND", "--disable-background-networking"),
            *(f"--user-data-dir={tmp_path / 'profile'}", "--virtual-time-budget=9000"),
        ]
        command = [CHROMIUM, *flags, "--dump-dom", page.as_uri()]
        dom = subprocess.run(command, capture_output=True, check=True, timeout=300).stdout.decode()
        found = json.loads(html.unescape(re.search(r"<body>(.*)</body>", dom, re.S)[1]))
        assert found["errors"] == []
        assert found["overflow"] <= 0
        assert min(found["widths"]) > 0
        assert found["misdrawn"] == []
        return found

    return browse


def play(first, second, outcome=0):
    return [f"action-0-{first}", f"action-1-{second}", f"go-{outcome}"]


def assert_shows(view, solution, history):
    position, players = position_at(solution, history), solution.game.players
    beliefs = [b for p in players if len(p.types) > 1 for b in position.belief(p.name).values()]
    chances = [c for p in players for t in p.types for c in position.policy(p.name, t).values()]
    assert view["beliefs"] == pytest.approx(beliefs, abs=6e-4)
    assert view["chances"] == pytest.approx(chances, abs=6e-4)


def test_clicking_through_a_game_and_back(browse):
    solution = arbitrary(example_game("patrol"))
    views = browse(solution, play(1, 1, 1), play(2, 0), play(0, 1), ["step-1"])["views"]
    history = ("calm", "river", "river", "alert", "lie low", "road", "calm")
    for view, length in zip([*views[:3], views[4]], [1, 4, 7, 4], strict=True):
        assert_shows(view, solution, history[:length])
    assert views[3]["next"].startswith("The game is over")


def test_the_board_follows_the_runner(browse):
    solution = arbitrary(tisp.games.tagging(size=4, horizon=2))
    found = browse(solution, play(0, 2))
    before, after = found["views"]
    assert found["scenes"][0].startswith("Round 1, in 0,2|")
    assert (before["runner"], after["runner"]) == ([[2.5, 3.5]], [[2.5, 2.5]])
    assert_shows(after, solution, ("0,2|0,0", "up", "right", "1,2|0,1"))


def test_names_stay_text(browse):
    found = browse(arbitrary(named_game()), play(3, 0))
    assert (found["title"], found["bold"]) == (HOSTILE[0], 0)
    assert {"<b>", HOSTILE[0], 'say "no"', "café"} <= set(found["views"][1]["actions"])


def test_the_job_market_is_drawn_and_marks_its_chosen_beliefs(browse):
    found = browse(
        tisp.solve(example("job-market")), ["action-0-2", "go-0"], ["step-0", "action-0-4", "go-0"]
    )
    assert [view["marks"] for view in found["views"]] == [[], ["chosen, not derived"], []]
    assert sum("(chosen)" in scene for scene in found["scenes"]) == 4
    assert (len(found["scenes"]), found["arrows"], len(found["widths"])) == (7, 6, 2)


def test_two_hundred_markets_are_a_few_boxes(browse):
    found = browse(tisp.solve(chain_store(200)))
    assert len(found["scenes"]) <= 10
    assert found["scenes"][0].startswith("Rounds 1, 3, ..., 387")


def test_a_wider_game_shows_what_the_rules_exclude(browse):
    start, after = browse(tisp.solve(example("gang-of-four", 3)), play(1, 0))["views"]
    assert (start["excluded"], after["excluded"]) == (["not allowed"], ["the rules exclude it"])
    assert after["beliefs"] == [1, 0]
