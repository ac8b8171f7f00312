// Makes the download menu save a notebook, where a browser would show its JSON.
// A page opened from file:// may not read a file, but may run one as a script.
function saveNotebook(name, text) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text], { type: "application/x-ipynb+json" }));
  link.download = name;
  link.click();
}

for (const link of document.querySelectorAll("a.btn-download-notebook-button")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    const script = document.createElement("script");
    script.src = `${link.href}.js`;
    document.head.append(script);
  });
}

for (const link of document.querySelectorAll("a.btn-download-zip-button"))
  link.removeAttribute("target");
