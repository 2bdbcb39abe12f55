// Usage: node client.js CONFIGURATION_WSDL DEVICE_WSDL ORGANISATION DEVICE
const soap = require("soap");

const [configurationWsdl, deviceWsdl, organisation, device] = process.argv.slice(2);

async function connect(wsdl) {
  const client = await soap.createClientAsync(wsdl);
  const headers = { OrganisationIdentification: organisation, UserName: "node", ApplicationName: "node-soap" };
  for (const [name, value] of Object.entries(headers)) {
    client.addSoapHeader({ [name]: value }, "", "c", "http://www.opensmartgridplatform.org/schemas/common/2014/10");
  }
  return client;
}

async function main() {
  const configuration = await connect(configurationWsdl);
  const [receipt] = await configuration.SetConfigurationAsync({
    DeviceIdentification: device,
    Configuration: { TimeSyncFrequency: 321 },
  });
  let answer;
  do {
    [answer] = await configuration.GetSetConfigurationResponseAsync({ AsyncRequest: receipt.AsyncResponse });
  } while (answer.Result !== "OK");
  console.log("result", answer.Result);

  const filter = { DeviceIdentification: device, HasTechnicalInstallation: false };
  const [found] = await (await connect(deviceWsdl)).FindDevicesAsync({ DeviceFilter: filter });
  console.log("found", found.Devices[0].DeviceIdentification);

  await configuration.GetConfigurationAsync({ DeviceIdentification: "nowhere" }).catch((error) => {
    console.log("fault", error.root.Envelope.Body.Fault.detail.FunctionalFault.Code);
  });
}

main();
