for (const box of document.querySelectorAll(".lotka-sliders[data-frames]")) {
  const frames = JSON.parse(box.dataset.frames);
  delete box.dataset.frames;
  const [picture, words] = [box.querySelector("img"), box.querySelector("p")];
  const controls = document.createElement("div");
  const sliders = JSON.parse(box.dataset.sliders).map(({ name, values, position }) => {
    const [label, input, text] = ["label", "input", "span"].map((tag) => document.createElement(tag));
    Object.assign(input, { type: "range", min: 0, max: values.length - 1, value: position });
    input.style.cssText = "width:18em;max-width:55%;margin:0 0.8em 0 0;vertical-align:middle";
    label.style.cssText = "display:block;margin:0.3em 0";
    label.append(input, text);
    controls.append(label);
    return { name, values, input, text };
  });
  const show = () => {
    let index = 0;
    for (const { name, values, input, text } of sliders) {
      index = index * values.length + input.valueAsNumber;
      text.textContent = `${name} = ${values[input.valueAsNumber]}`;
    }
    const { image, fault } = frames[index];
    if (image) picture.src = image;
    picture.style.visibility = image ? "visible" : "hidden";
    words.textContent = fault ?? "";
  };
  controls.addEventListener("input", show);
  box.prepend(controls);
  show();
}
