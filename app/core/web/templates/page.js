// Every page works without this. It adds a Print button, and shows that a form is on its way.
for (const button of document.querySelectorAll("[data-print]")) {
  button.hidden = false;
  button.onclick = () => print();
}
addEventListener("submit", (event) => {
  if (event.target.method === "post") event.submitter?.classList.add("busy");
});
addEventListener("pageshow", () => document.querySelector(".busy")?.classList.remove("busy"));
