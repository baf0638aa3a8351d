const inspector = document.getElementById("inspector");
function inspect(event) {
  const tile = event.target.closest?.("[data-stack]");
  if (tile) {
    inspector.firstElementChild.textContent = tile.title;
    inspector.lastElementChild.textContent = document.getElementById(tile.dataset.stack)?.textContent ?? "";
  }
}
document.addEventListener("mouseover", inspect);
document.addEventListener("focusin", inspect);

document.getElementById("filter")?.addEventListener("input", (event) => {
  const wanted = event.target.value.toLowerCase();
  const findings = [...document.querySelectorAll(".finding")];
  for (const finding of findings) {
    finding.hidden = !finding.textContent.toLowerCase().includes(wanted);
  }
  for (const fold of document.querySelectorAll(".fold")) {
    fold.hidden = !fold.querySelector(".finding:not([hidden])");
    fold.open = wanted !== "";
  }
  const shown = findings.filter((finding) => !finding.hidden).length;
  document.getElementById("matches").textContent = `${shown} of ${findings.length}`;
});

function reveal() {
  const target = document.getElementById(location.hash.slice(1));
  for (let fold = target?.closest("details"); fold; fold = fold.parentElement.closest("details")) {
    fold.open = true;
  }
  target?.scrollIntoView();
}
addEventListener("hashchange", reveal);
reveal();
