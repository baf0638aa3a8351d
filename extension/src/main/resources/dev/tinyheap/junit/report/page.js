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
