import { Multitake } from "./multitake/index.js";

const form = document.querySelector("form");
const status = document.querySelector("[role=status]");
const client = new Multitake({
  url: "http://127.0.0.1:8000",
  apiKey: () => fetch(`/token${location.search}`, { method: "POST" }),
});

function showError(error) {
  status.textContent = error.message;
}

let watch;

async function makeTakes(file, description) {
  status.textContent = "Uploading…";
  const sketch = await client.media.upload(file);
  const shot = await client.shots.create({
    projectId: "tutorial",
    description,
    sketchMediaId: sketch.id,
  });
  await client.shots.generate({ shotId: shot.id, count: 4 });
  watch?.close();
  watch = client.watchShot(shot.id, draw, { onError: showError });
}

form.onsubmit = (event) => {
  event.preventDefault();
  const { sketch, description } = form.elements;
  makeTakes(sketch.files[0], description.value).catch(showError);
};

function draw({ shot, selected, batches }) {
  const batch = batches.at(-1);
  if (!batch) return;
  const tiles = batch.images.map((take, index) => {
    const tile = document.createElement("button");
    tile.disabled = !take.imageURL;
    tile.ariaPressed = take.id === selected?.id;
    tile.onclick = () => client.shots.select(shot.id, take.id).catch(showError);
    if (take.imageURL) {
      tile.append(Object.assign(new Image(), { src: take.imageURL, alt: `Take ${index + 1}` }));
    } else {
      tile.textContent = take.error?.message ?? "Working…";
    }
    return tile;
  });
  document.querySelector("#takes").replaceChildren(...tiles);
  status.textContent = batch.done ? "Done." : "Making takes…";
}

client.shots.list("tutorial", { limit: 1 }).then(({ items: [shot] }) => {
  if (shot) watch ??= client.watchShot(shot.id, draw, { onError: showError });
  else status.textContent ||= "You have no takes yet.";
}, showError);
