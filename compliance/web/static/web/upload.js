// Dropping files on the import form, and the progress of sending them.

const form = document.querySelector("form[data-upload]");

if (form) {
  const zone = form.querySelector(".drop");
  const bar = form.querySelector("progress");

  for (const name of ["dragover", "dragleave", "drop"]) {
    zone.addEventListener(name, (event) => {
      event.preventDefault();
      zone.classList.toggle("over", name === "dragover");
      if (name !== "drop" || !event.dataTransfer.files.length) return;
      form.elements.files.files = event.dataTransfer.files;
      form.requestSubmit();
    });
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const request = new XMLHttpRequest();
    request.open("POST", form.action);
    request.responseType = "document";
    request.upload.onprogress = ({ loaded, total }) => (bar.value = loaded / total);
    request.onloadend = () => {
      if (request.status === 200) return location.assign(request.responseURL);
      const refusal = request.response?.querySelector("[role=alert]:not(:empty)")?.textContent;
      const cause = request.status === 413 ? "That is too much to send at a time." : "The upload failed.";
      bar.hidden = true;
      form.querySelector("[data-refusal]").textContent = refusal ?? `${cause} Nothing was recorded.`;
    };
    bar.hidden = false;
    request.send(new FormData(form));
  });
}
