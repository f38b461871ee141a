"""The page in headless Chromium, with no network: clicks show what `Position` gives."""

import html
import json
import re
import shutil
import subprocess

import pytest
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
  next: document.getElementById("next").textContent,
});
const views = [view()];
for (const ids of CLICKS) {
  ids.forEach((id) => document.getElementById(id).click());
  views.push(view());
}
const images = all("img").map((image) => image.decode().then(() => image.naturalWidth));
Promise.all(images).then((widths) => {
  const overflow = document.documentElement.scrollWidth - innerWidth;
  const found = { views, errors, widths, overflow, title: document.title, bold: all("b").length };
  document.body.replaceChildren(JSON.stringify(found));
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
        assert [width > 0 for width in found["widths"]] == [True, True]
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
    before, after = browse(solution, play(0, 2))["views"]
    assert (before["runner"], after["runner"]) == ([[2.5, 3.5]], [[2.5, 2.5]])
    assert_shows(after, solution, ("0,2|0,0", "up", "right", "1,2|0,1"))


def test_names_stay_text(browse):
    found = browse(arbitrary(named_game()), play(3, 0))
    assert (found["title"], found["bold"]) == (HOSTILE[0], 0)
    assert {"<b>", HOSTILE[0], 'say "no"', "café"} <= set(found["views"][1]["actions"])
