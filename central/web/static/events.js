// The list of events.

import { badge, cell, element, eventLink, find, show } from "./dom.js";
import { PAGE_SIZE } from "./filters.js";
import { coordinates, dateAndTime, fixed, magnitudeText } from "./format.js";
import { showPager } from "./pager.js";
import { doubts, VERDICTS } from "./words.js";

export function showEventList({ events, total }, chosenId, filters) {
  show(find("#events tbody"), events.map((event) => row(event, event.id === chosenId)));
  const turned = (turn) => {
    find("#events .scroller").scrollTop = 0;
    turn();
  };
  showPager(find("#events .pager"), filters.page, PAGE_SIZE, total, (page) => turned(() => filters.turnTo(page)));
  for (const button of document.querySelectorAll("#events th button")) {
    const key = button.dataset.order;
    button.parentNode.ariaSort = { [key]: "descending", [`${key}-asc`]: "ascending" }[filters.order] ?? null;
    button.onclick = () => turned(() => filters.sortBy(key));
  }
  const none = filters.isFiltering
    ? "No event passes these filters."
    : "No events yet. One appears within seconds when four picks from three places fit a source.";
  find("#events .note").textContent = total ? "" : none;
}

function row(event, isChosen) {
  const [date, clock] = dateAndTime(event.time).split(" ");
  const badges = [
    event.poorly_constrained ? badge("troubled", "poor", doubts(event)) : "",
    event.review ? badge("reviewed", event.review, VERDICTS[event.review]?.[1]) : "",
  ];
  return element(
    "tr",
    { "data-event": event.id, class: isChosen ? "chosen" : "" },
    cell("", eventLink(event.id, element("time", {}, `${date} `, element("span", {}, clock)))),
    cell("number strong", magnitudeText(event)),
    cell("wraps", `${event.place ?? coordinates(event)} `, ...badges),
    cell("number", fixed(event.depth_km, 1)),
  );
}
