"""The chart's studies, and the second chart. Each choice is saved as it is made."""

from tws.desk.language.words import Words
from tws.ui.config.choices import INTERVALS, STUDIES, about_study, read_study
from tws.ui.controls.base import Controls
from tws.ui.dialogs.picker import Choice, Picker, matching

_FIRST_SECOND_CHART = "1d"


class ChartControls(Controls):
    def action_study(self, *words: str) -> None:
        """Each study that is named is turned on, or else off."""
        if not words:
            self._pick(Picker("Studies: enter turns one on or off", self._search, rows=8), "study")
            return
        studies = self._workspace.preferences.studies
        is_none = [word.lower() for word in words] == ["none"]
        named = list(studies) if is_none else [Words([word]).read("a study", read_study) for word in words]
        studies[:] = [
            name for name in dict.fromkeys([*studies, *named]) if (name in studies) != (name in named)
        ]
        self._workspace.save({("studies",): studies})
        self._workspace.log.say(f"the chart's studies: {', '.join(studies) or 'none'}")

    def action_second_chart(self, word: str = "") -> None:
        preferences = self._workspace.preferences
        opposite = _FIRST_SECOND_CHART if preferences.second_chart == "off" else "off"
        span = Words([word]).choose("an interval or off", [*INTERVALS, "off"]) if word else opposite
        preferences.second_chart = span
        self._workspace.save({("second-chart",): span})
        zoom = self._workspace.keymap.label("zoom")
        shown = f"a second chart of {span} candles shows where there is room; {zoom} on the chart makes room"
        self._workspace.log.say("the second chart is off" if span == "off" else shown)

    def _search(self, text: str) -> list[Choice]:
        chosen = self._workspace.preferences.studies
        try:
            typed = [read_study(text)]
        except ValueError:
            typed = []
        names = dict.fromkeys([*STUDIES, *chosen, *typed])
        choices = [Choice(name, about_study(name), "on" if name in chosen else "") for name in names]
        return matching(choices, typed[0] if typed else text)
