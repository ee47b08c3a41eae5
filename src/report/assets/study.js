// Shows one combination of the keys that are not on the x axis.

const selector = document.getElementById("panel");
const panels = [...document.querySelectorAll(".panel")];

function showPanel() {
  const wasOpen = panels.find((panel) => !panel.hidden).querySelector("details").open;
  panels.forEach((panel, index) => {
    panel.hidden = index !== selector.selectedIndex;
    panel.querySelector("details").open = wasOpen;
  });
}

selector?.addEventListener("change", showPanel);
