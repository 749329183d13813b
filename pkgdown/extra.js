// Fills "On this page" with the page's sections.
const contents = document.querySelector("#toc");
for (const heading of contents ? document.querySelectorAll("main h2[id]") : []) {
  const link = contents.appendChild(document.createElement("a"));
  link.href = `#${heading.id}`;
  link.textContent = heading.textContent;
}
